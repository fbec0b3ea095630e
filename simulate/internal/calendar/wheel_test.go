package calendar

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/flowloom/flowloom/internal/containers/pqueue"
)

func TestWheelAgreesWithAHeapOfTicks(t *testing.T) {
	rng, wheel := rand.New(rand.NewPCG(1, 2)), NewWheel[int](1)
	var want pqueue.Queue[float64, int]
	var got Timed[int]
	now := 0.0
	for i := range 50_000 {
		at := now + math.Floor(math.Exp2(30*rng.Float64()))
		wheel.Add(at, i)
		want.Push(at, i)
		now += math.Floor(math.Exp2(12 * rng.Float64()))
		if first, _ := want.Min(); wheel.Next() > first {
			t.Fatalf("Next is %g, after the event at %g", wheel.Next(), first)
		}
		for wheel.Pop(now, &got) {
			if at, _ := want.Pop(); got.At != at || at > now {
				t.Fatalf("by %g the wheel gives an event at %g, want %g", now, got.At, at)
			}
		}
		if want.Len() > 0 {
			if first, _ := want.Min(); first <= now {
				t.Fatalf("by %g the wheel keeps an event at %g", now, first)
			}
		}
	}
	left := want.Len()
	if wheel.Drain(func(*int) { left-- }); left != 0 || !math.IsInf(wheel.Next(), 1) {
		t.Errorf("draining leaves %d events", left)
	}
}

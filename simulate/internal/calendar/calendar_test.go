package calendar

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/flowloom/flowloom/internal/containers/pqueue"
)

// The workload changes its pace by many orders of magnitude and has runs of
// ties, so that events pass through the wheel, the heap and every rebuild.
func TestAgreesWithAHeap(t *testing.T) {
	for seed := range uint64(8) {
		rng := rand.New(rand.NewPCG(seed, 0))
		var c Calendar[float64]
		var want pqueue.Queue[float64, struct{}]
		now, wheelUsed := 0.0, false
		for range 12 {
			scale, population := math.Pow(10, 3-12*rng.Float64()), 1+rng.IntN(600)
			for range 5000 {
				for want.Len() < population {
					at := now + scale*[]float64{0, 1, rng.Float64(), rng.ExpFloat64(), 100 * rng.Float64()}[rng.IntN(5)]
					c.Schedule(c.New(at), at)
					want.Push(at, struct{}{})
				}
				now, _ = want.Pop()
				if early := c.Pop(math.Nextafter(now, -1)); early != nil || c.Next() != now {
					t.Fatalf("seed %d: got %v and then %v before %v", seed, early, c.Next(), now)
				}
				e := c.Pop(now)
				if e == nil || e.At != now || e.Value != now || c.Len() != want.Len() {
					t.Fatalf("seed %d: got %v with %d left, want %v with %d", seed, e, c.Len(), now, want.Len())
				}
				c.Free(e)
				wheelUsed = wheelUsed || c.inWheel > c.overflow.Len()
			}
		}
		if !wheelUsed {
			t.Errorf("seed %d: the wheel never held most events", seed)
		}
		left := 0
		c.Drain(func(*float64) { left++ })
		if left != want.Len() || !math.IsInf(c.Next(), 1) {
			t.Errorf("seed %d: drained %d of %d events", seed, left, want.Len())
		}
	}
}

// BenchmarkHold is the classic hold model: pop an event and schedule it again.
func BenchmarkHold(b *testing.B) {
	for _, n := range []int{300, 30000} {
		rng := rand.New(rand.NewPCG(1, 0))
		b.Run(fmt.Sprint("calendar/", n), func(b *testing.B) {
			var c Calendar[int]
			for range n {
				c.Schedule(c.New(0), rng.Float64())
			}
			for b.Loop() {
				e := c.Pop(math.MaxFloat64)
				c.Schedule(e, e.At+rng.Float64())
			}
		})
		b.Run(fmt.Sprint("heap/", n), func(b *testing.B) {
			var q pqueue.Queue[float64, int]
			for range n {
				q.Push(rng.Float64(), 0)
			}
			for b.Loop() {
				at, v := q.Min()
				q.ReplaceMin(at+rng.Float64(), v)
			}
		})
	}
}

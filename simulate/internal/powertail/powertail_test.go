package powertail

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMeanAndLimit(t *testing.T) {
	for _, c := range []struct{ alpha, limit float64 }{{1.5, 1e6}, {1.5, 2e4}, {1.001, 1e5}, {10, 1e12}} {
		d, rng := New(1e4, c.alpha, c.limit), rand.New(rand.NewPCG(1, 2))
		const n = 400_000
		var sum, largest float64
		for range n {
			x := d.Draw(rng)
			sum, largest = sum+x, max(largest, x)
		}
		if math.Abs(sum/n/1e4-1) > 0.02 || largest > c.limit {
			t.Errorf("%+v: mean %g and largest value %g", c, sum/n, largest)
		}
	}
}

func TestTailFallsWithAlpha(t *testing.T) {
	for _, alpha := range []float64{1.2, 1.5} {
		d, rng := New(1, alpha, 1e6), rand.New(rand.NewPCG(3, 4))
		var above10, above100 float64
		for range 2_000_000 {
			if x := d.Draw(rng); x > 100 {
				above100++
				above10++
			} else if x > 10 {
				above10++
			}
		}
		if got := math.Log10(above10 / above100); math.Abs(got-alpha) > 0.05 {
			t.Errorf("the tail falls with index %.3f, want %g", got, alpha)
		}
	}
}

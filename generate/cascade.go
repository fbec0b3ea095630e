package generate

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/flowloom/flowloom/model"
)

// finestBin is the width, in seconds, within which starts are spread at random.
const finestBin = 1e-3

// A cascade draws the starts of a known number of arrivals. It halves their period again
// and again, and divides each bin's arrivals between its halves just so unevenly that the
// variance over the mean, at the halves' width, is what a curve asks for. Each level makes
// up for the chance of those before it, so even one short run has the curve's burstiness.
type cascade struct {
	bins, halves []bin // those with more than one arrival
	out          []float64
	singles      float64 // the number of bins with one
	width        float64
	rng          *rand.Rand
}

type bin struct {
	start        float64
	first, count int32 // of the arrivals
}

// fill fills out with times from 0 to below seconds, in order.
func (c *cascade) fill(out []float64, seconds float64, curve model.Curve, rng *rand.Rand) {
	n := len(out)
	c.out, c.singles, c.width, c.rng, c.halves = out, 0, seconds, rng, c.halves[:0]
	c.add(bin{count: int32(n)})
	for len(c.halves) > 0 && c.width > finestBin {
		c.bins, c.halves = c.halves, c.bins[:0]
		c.width /= 2
		mean := float64(n) * c.width / seconds
		c.halve(float64(n) * (curve.At(c.width*gridShift) + mean))
	}
	for _, b := range c.halves {
		times := c.out[b.first : b.first+b.count]
		for i := range times {
			times[i] = c.within(b)
		}
		slices.Sort(times)
	}
}

// gridShift allows for the bins of an observer, which do not line up with the cascade's
// and so see it as a little smoother: as it is on its own grid at a smaller width.
const gridShift = 1.3

func (c *cascade) within(b bin) float64 { return b.start + c.width*c.rng.Float64() }

func (c *cascade) add(b bin) {
	if b.count == 1 {
		c.out[b.first] = c.within(b)
		c.singles++
	} else if b.count > 1 {
		c.halves = append(c.halves, b)
	}
}

// halve divides the bins so that the squares of all counts add up to the given sum.
// Halves of n with the difference δ have squares that add up to (n² + δ²)/2.
func (c *cascade) halve(squares float64) {
	var arrivals, pairs float64 // Σn and Σn(n−1) of the bins still to divide
	for _, b := range c.bins {
		n := float64(b.count)
		arrivals, pairs = arrivals+n, pairs+n*(n-1)
	}
	needed := 2*(squares-c.singles) - (pairs + arrivals) // Σδ²
	for _, b := range c.bins {
		n := float64(b.count)
		// Arrivals that choose their halves alone give δ² = n on average, and each two
		// that choose together add to it.
		expected := n * max(needed, 0) / arrivals
		if needed > arrivals {
			expected = n + n*(n-1)*min((needed-arrivals)/pairs, 1)
		}
		d := c.difference(b.count, expected, max(n/arrivals, n*(n-1)/pairs))
		needed, arrivals, pairs = needed-float64(d)*float64(d), arrivals-n, pairs-n*(n-1)
		if c.rng.Uint64()&1 == 0 {
			d = -d
		}
		early := (b.count + d) / 2
		c.add(bin{b.start, b.first, early})
		c.add(bin{b.start + c.width, b.first + early, b.count - early})
	}
}

// difference draws δ for n arrivals, with the expected square. The greater the bin's
// weight among those that are left, the less is left to chance.
func (c *cascade) difference(n int32, expected, weight float64) int32 {
	const mostSquare = 9 // of a normal variate
	odd := n & 1
	square := max(expected, float64(odd))
	if free := square - float64(odd); free > 0 && n > 3 {
		z := c.rng.NormFloat64()
		room := min((float64(n)*float64(n)-square)/free/(mostSquare-1), 1-weight)
		square += free * room * (min(z*z, mostSquare) - 1)
	}
	// δ has the parity of n: take the one below or the one above.
	d := min(odd+(int32(math.Sqrt(max(square, float64(odd))))-odd)&^1, n)
	if below := float64(d); d < n && c.rng.Float64()*(4*below+4) < square-below*below {
		d += 2
	}
	return d
}

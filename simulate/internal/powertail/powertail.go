// Package powertail is the truncated power-tail distribution of Greiner, Jobmann
// and Lipsky: a mixture of exponential phases, each half as likely as the last and
// γ = 2^(1/α) times as long. Its tail falls as x^-α up to the last phase.
package powertail

import (
	"math"
	"math/bits"
	"math/rand/v2"
)

// maxPhases is as many as 64 random bits can choose among.
const maxPhases = 64

// A Distribution has a given mean, and no value above a given limit.
type Distribution struct {
	means []float64 // of each phase
	limit float64
}

// New returns the distribution with tail index alpha > 1, a mean above 0, and a
// limit of at least twice the mean. It has every phase whose mean is within the
// limit, and values beyond the limit are cut down to it.
func New(mean, alpha, limit float64) Distribution {
	gamma := math.Pow(2, 1/alpha)
	d := Distribution{limit: limit}
	// With endless phases and no limit, the mean is the first phase's over 2 − γ.
	for m := mean * (2 - gamma); m <= limit && len(d.means) < maxPhases; m *= gamma {
		d.means = append(d.means, m)
	}
	for range 200 { // stretch the phases to make up for what is cut off
		stretch := mean / d.Mean()
		for j := range d.means {
			d.means[j] *= stretch
		}
		if math.Abs(stretch-1) < 1e-12 {
			break
		}
	}
	return d
}

// weight returns the probability of phase j.
func (d Distribution) weight(j int) float64 {
	return math.Ldexp(1, -j-1) / (1 - math.Ldexp(1, -len(d.means)))
}

// Mean returns the mean.
func (d Distribution) Mean() float64 {
	sum := 0.0
	for j, m := range d.means {
		sum -= d.weight(j) * m * math.Expm1(-d.limit/m)
	}
	return sum
}

// Draw returns a random value.
func (d Distribution) Draw(rng *rand.Rand) float64 {
	for {
		if j := bits.TrailingZeros64(rng.Uint64()); j < len(d.means) {
			return min(d.means[j]*rng.ExpFloat64(), d.limit)
		}
	}
}

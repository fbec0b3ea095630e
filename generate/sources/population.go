package sources

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A population is what decides the distribution of one slot's traffic. Lifetimes do not
// enter it, so the two are fitted apart. Rates are whole numbers of some unit.
type population struct {
	sources int       // M, or 0 for a Poisson number
	active  float64   // mean number of active sources
	rates   []float64 // Pr{ζ = k}; that of 0 is 0
}

// marginal returns Pr{Y = k} for k below n.
func (p population) marginal(n int) []float64 {
	weights := make([]float64, n)
	copy(weights, p.rates)
	if p.sources == 0 {
		floats.Scale(p.active, weights)
		return compoundPoisson(weights)
	}
	on := p.active / float64(p.sources)
	floats.Scale(on, weights)
	weights[0] = 1 - on
	return convolutionPower(weights, p.sources)
}

// distance returns the Kolmogorov-Smirnov distance of the traffic from a marginal.
func (p population) distance(marginal []float64) float64 {
	gap, widest := 0.0, 0.0
	for k, probability := range p.marginal(len(marginal)) {
		gap += probability - marginal[k]
		widest = max(widest, math.Abs(gap))
	}
	return widest
}

// compoundPoisson returns the distribution of the traffic from a Poisson number of
// sources of each rate k, with means[k] on average, by Panjer's recursion.
func compoundPoisson(means []float64) []float64 {
	n := len(means)
	load := make([]float64, n)
	for k, mean := range means {
		load[k] = float64(k) * mean
	}
	f := make([]float64, n)
	f[0] = math.Exp(-floats.Sum(means[1:]))
	for y := range n {
		f[y] /= float64(max(y, 1))
		floats.AddScaled(f[y+1:], f[y], load[1:n-y])
	}
	return f
}

// convolutionPower returns the first len(g) terms of the distribution of the sum of m
// values of distribution g, for m ≥ 1.
func convolutionPower(g []float64, m int) []float64 {
	if m == 1 {
		return g
	}
	half := convolutionPower(g, m/2)
	if m%2 == 0 {
		return convolve(half, half)
	}
	return convolve(g, convolve(half, half))
}

func convolve(a, b []float64) []float64 {
	c := make([]float64, len(a))
	for i, weight := range a {
		if weight > negligible {
			floats.AddScaled(c[i:], weight, b[:len(c)-i])
		}
	}
	return c
}

// negligible is a probability of no consequence, whose products are still far from the
// subnormal numbers on which processors crawl.
const negligible = 1e-100

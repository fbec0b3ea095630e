package matrix

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/flowloom/flowloom/topology"
)

// Each use of a seed has a random stream of its own.
const (
	sampleStream = iota + 0x6d61
	searchStream
	skewStream
)

// Limits of the settings, far beyond what measured matrices show.
const (
	MaxSpread = 100
	MaxSkew   = 4
)

// nominalUtilisation is ρ for a new synthetic matrix, which the caller then scales.
const nominalUtilisation = 0.1

// SampleOptions set the distribution that Sample draws from.
type SampleOptions struct {
	// Spread is the standard deviation of the rates over their mean. If it is 0 it
	// is that of the links' capacities, as Li has it; where all links are alike,
	// all rates are then equal.
	Spread float64
	Seed   uint64
}

// Sample draws a lognormal rate for each pair of access routers (Li 5.5.1), with
// ρ = 0.1. The rates land on the pairs at random: Balance assigns them well, and
// ScaleToMean or ScaleToMax sets the level, on which the assignment does not depend.
func Sample(g *topology.Graph, opts SampleOptions) (*Matrix, error) {
	if !(opts.Spread >= 0 && opts.Spread <= MaxSpread) {
		return nil, fmt.Errorf("the spread of the rates is %g; it must be from 0 to %d", opts.Spread, MaxSpread)
	}
	p, err := newPairs(g)
	if err != nil {
		return nil, err
	}
	capacities := make([]float64, len(g.Links))
	for i, l := range g.Links {
		capacities[i] = l.Bps
	}
	mean, deviation := stat.PopMeanStdDev(capacities, nil)
	if opts.Spread > 0 {
		deviation = opts.Spread * mean
	}
	rates := slices.Repeat([]float64{1}, p.count())
	gamma := stat.Mean(p.loads(rates), nil) // the mean number of pairs on a link
	mu, sigma := lognormalParameters(mean, deviation, nominalUtilisation, gamma)
	rng := rand.New(rand.NewPCG(opts.Seed, sampleStream))
	for i := range rates {
		rates[i] = math.Exp(mu + sigma*rng.NormFloat64())
	}
	m := New(g)
	p.store(m, rates)
	return m, nil
}

// lognormalParameters gives μ and σ of the rates from the mean and the standard
// deviation of the capacities (Li 5.5.1, after eqs. 5.6 and 5.7).
func lognormalParameters(muC, sigmaC, rho, gamma float64) (mu, sigma float64) {
	return math.Log(muC*muC*rho/gamma) - math.Log(muC*muC+sigmaC*sigmaC)/2,
		math.Sqrt(math.Log1p(sigmaC * sigmaC / (muC * muC)))
}

// Gravity returns the matrix in which the rate between two access routers is
// proportional to the product of their masses, at a mean utilisation of 0.1.
// A router's mass is the capacity of its links.
func Gravity(g *topology.Graph) (*Matrix, error) {
	if err := CheckGraph(g); err != nil {
		return nil, err
	}
	mass := make([]float64, len(g.Routers))
	for _, l := range g.Links {
		if g.Routers[l.From].Access {
			mass[l.From] += l.Bps
		}
	}
	m := New(g)
	for i, row := range m.Bps {
		floats.ScaleTo(row, mass[i], mass)
		row[i] = 0
	}
	m.ScaleToMean(g, nominalUtilisation)
	return m, nil
}

// Skew tips the balance of a matrix towards a few routers, and keeps its total
// (the knob that Li 6.2 proposes). The seed ranks the routers that have traffic,
// and the rate between those of ranks a and b is multiplied by (a·b)^−skew.
// A skew of 0 changes nothing, and 1 is Zipf's law.
func (m *Matrix) Skew(skew float64, seed uint64) error {
	if !(skew >= 0 && skew <= MaxSkew) {
		return fmt.Errorf("the skew is %g; it must be from 0 to %d", skew, MaxSkew)
	}
	total := m.TotalBps()
	if skew == 0 || total == 0 {
		return nil
	}
	sent, received := m.SentBps(), m.ReceivedBps()
	weight, rank := make([]float64, len(m.Bps)), 0.0
	for _, i := range rand.New(rand.NewPCG(seed, skewStream)).Perm(len(m.Bps)) {
		if sent[i]+received[i] > 0 {
			rank++
			weight[i] = math.Pow(rank, -skew)
		}
	}
	for i, row := range m.Bps {
		floats.Mul(row, weight)
		floats.Scale(weight[i], row)
	}
	m.Scale(total / m.TotalBps())
	return nil
}

// ScaleToMean scales a matrix that has traffic so that the mean utilisation of
// g's links, each direction counted, is the one given. It returns the factor.
func (m *Matrix) ScaleToMean(g *topology.Graph, utilisation float64) float64 {
	factor := utilisation / stat.Mean(m.Utilisations(g), nil)
	m.Scale(factor)
	return factor
}

// ScaleToMax is ScaleToMean for the utilisation of the busiest link.
func (m *Matrix) ScaleToMax(g *topology.Graph, utilisation float64) float64 {
	factor := utilisation / floats.Max(m.Utilisations(g))
	m.Scale(factor)
	return factor
}

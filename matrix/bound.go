package matrix

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Relative gaps.
const (
	closeEnough   = 1e-9 // an assignment this near the bound counts as optimal
	negligibleGap = 1e-4 // not worth the time on a large problem
)

// An assignment is the best known way to give a set of rates to the pairs, with
// what is known of the best possible one.
type assignment struct {
	*pairs
	sorted []float64 // the rates in increasing order
	best   []float64 // by pair
	value  float64   // the largest utilisation under best
	bound  float64   // no assignment has a smaller value
}

func newAssignment(p *pairs, rates []float64) *assignment {
	a := &assignment{pairs: p, sorted: slices.Clone(rates), best: rates}
	slices.Sort(a.sorted)
	a.value = floats.Max(p.utilisations(rates))
	a.bound = a.sharingBound()
	return a
}

func (a *assignment) optimal() bool { return a.value <= a.bound*(1+closeEnough) }

// settled reports whether more work is pointless. Only a small problem can be
// solved exactly; on a larger one the last 0.01% would take most of the time.
func (a *assignment) settled() bool {
	const smallPairs = 60
	return a.optimal() || a.count() > smallPairs && a.value <= a.bound*(1+negligibleGap)
}

// offer keeps rates if they are the best so far, and returns their utilisations.
func (a *assignment) offer(rates []float64) []float64 {
	utilisations := a.utilisations(rates)
	if value := floats.Max(utilisations); value < a.value {
		a.value = value
		copy(a.best, rates)
	}
	return utilisations
}

// sharingBound looks at one link at a time. A link that n pairs cross carries at
// least the n smallest rates. And some pair has the largest rate, so each link of
// its path carries that and at least the n − 1 smallest. With ECMP, n is the sum of the pairs'
// shares, and only the first part holds.
func (a *assignment) sharingBound() float64 {
	scratch := slices.Repeat([]float64{1}, a.count())
	crossing := a.loads(scratch)
	smallest := floats.CumSum(scratch, a.sorted)
	largest := a.sorted[len(a.sorted)-1]
	var bound float64
	withLargest := make([]float64, len(crossing))
	for link, n := range crossing {
		if last := int(n+closeEnough) - 1; last >= 0 {
			bound = max(bound, smallest[last]*a.perBps[link])
			withLargest[link] = (smallest[last] - a.sorted[last] + largest) * a.perBps[link]
		}
	}
	if a.graph.ECMP {
		return bound
	}
	a.alongPaths(scratch, withLargest, math.Max)
	return max(bound, floats.Min(scratch))
}

// The work of relax, in pairs sorted, and the least and most rounds it takes.
const (
	relaxWork                      = 12_000_000
	minRelaxRounds, maxRelaxRounds = 8, 1000
)

// relax raises the bound by Lagrangian relaxation of Li eq. 5.11.
//
// For any weights on the links that sum to 1, the largest utilisation is at least
// the weighted mean. That mean is a sum of rate × price over the pairs, and by the
// rearrangement inequality it is least when the dearest pair has the smallest
// rate. So every choice of weights gives a bound, and an assignment too. Each
// round shifts weight to the links that the last assignment loaded most, which
// converges on the bound of the linear relaxation.
func (a *assignment) relax(ctx context.Context) error {
	type priced struct {
		price float64
		pair  int
	}
	weights := a.utilisations(slices.Repeat([]float64{1}, a.count()))
	floats.Scale(1/floats.Max(weights), weights)
	floats.Mul(weights, weights)
	linkPrices, rates := make([]float64, len(weights)), make([]float64, a.count())
	order := make([]priced, a.count())
	for pair := range order {
		order[pair].pair = pair
	}
	rounds := min(max(relaxWork/a.count(), minRelaxRounds), maxRelaxRounds)
	for round := 0; round < rounds && !a.settled(); round++ {
		if err := ctx.Err(); err != nil {
			return err
		}
		floats.Scale(1/floats.Sum(weights), weights)
		a.alongPaths(rates, floats.MulTo(linkPrices, weights, a.perBps), func(x, y float64) float64 { return x + y })
		for i := range order {
			order[i].price = rates[order[i].pair]
		}
		slices.SortFunc(order, func(x, y priced) int { return cmp.Compare(y.price, x.price) })
		for i, o := range order {
			rates[o.pair] = a.sorted[i]
		}
		utilisations := a.offer(rates)
		a.bound = max(a.bound, floats.Dot(weights, utilisations))
		step, largest := 4/math.Sqrt(float64(round+1)), floats.Max(utilisations)
		for link, u := range utilisations {
			weights[link] *= math.Exp(step * (u/largest - 1))
		}
	}
	return nil
}

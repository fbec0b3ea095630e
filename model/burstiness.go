package model

import (
	"math"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/bmodel"
	"github.com/flowloom/flowloom/internal/wavelet"
)

// defaultBurstiness serves where the trace cannot tell: a flow log has no packet times.
const defaultBurstiness = 0.5

// fitBurstiness returns the burstiness with which the population's flows are expected
// to come closest to the energy plot of the trace's byte series.
func fitBurstiness(p *Population, series *flows.Series) float64 {
	if series == nil {
		return defaultBurstiness
	}
	trace := wavelet.Energy(series.Bytes, series.Bin)
	best, least := defaultBurstiness, math.Inf(1)
	for step := range 48 {
		burstiness := float64(step) / 50
		ours := make([]wavelet.Level, len(trace))
		for i, level := range trace {
			ours[i] = level
			ours[i].Log2Energy = math.Log2(p.energy(burstiness, level.Scale.Seconds()) * series.Bin.Seconds() / p.Seconds)
		}
		if gap, ok := wavelet.Gap(trace, ours); ok && gap < least {
			best, least = burstiness, gap
		}
	}
	return best
}

// energy returns the sum of the flows' own energies at a scale: flows start at random,
// so their products cancel.
func (p *Population) energy(burstiness, scale float64) float64 {
	var sum float64
	for _, t := range p.Pairs {
		for i := range t.Cells {
			c := &t.Cells[i]
			flow := bmodel.Profile{Seconds: math.Expm1(c.LogDuration[1]) / 1e6, Bytes: c.MeanBytes(), Burstiness: burstiness}
			sum += float64(c.Flows) * flow.Energy(scale)
		}
	}
	return sum
}

package model

import (
	"math"
	"time"

	"github.com/flowloom/flowloom/flows"
)

// The bins of a population's profile. Five minutes is the interval of operators' own
// counters. The count of n Poisson arrivals has a relative error of 1/√n, so that of a
// mean bin is at most 10%.
const (
	leastProfileBin   = 5 * time.Minute
	leastProfileFlows = 100
	mostProfileBins   = 7 * 24 * 12 // a week at the finest
)

// A profile counts a trace's arrivals in equal bins.
type profile struct {
	span   flows.Span
	counts []int64
	sums   []int64 // of the counts before each bin, and of all; made on first use
}

func newProfile(span flows.Span, count int64) profile {
	bins := min(int64(span.Duration()/leastProfileBin), count/leastProfileFlows, mostProfileBins)
	if bins < 2 {
		return profile{span: span}
	}
	return profile{span: span, counts: make([]int64, bins)}
}

// add counts a flow that starts within the span, unless it was under way already.
func (p *profile) add(f *flows.Flow) {
	if p.counts == nil {
		return
	}
	if e := extentOf(f, p.span); e != Opening && e != Lasting {
		bin := int(float64(len(p.counts)) * float64(f.Start.Sub(p.span.Start)) / float64(p.span.Duration()))
		p.counts[min(bin, len(p.counts)-1)]++
	}
}

// shareBefore returns the share of the arrivals, from 0 to below 1, that the profile has
// before a time. All flows must have been added.
func (p *profile) shareBefore(t flows.Time) float64 {
	share := min(max(ratio(float64(t.Sub(p.span.Start)), float64(p.span.Duration())), 0), 0.999999)
	if p.sums == nil {
		p.sums = make([]int64, len(p.counts)+1)
		for i, n := range p.counts {
			p.sums[i+1] = p.sums[i] + n
		}
	}
	if all := p.sums[len(p.counts)]; all > 0 {
		bin, part := math.Modf(share * float64(len(p.counts)))
		return min((float64(p.sums[int(bin)])+part*float64(p.counts[int(bin)]))/float64(all), 0.999999)
	}
	return share
}

// levels returns Population.Profile.
func (p *profile) levels() []float64 {
	var sum int64
	for _, n := range p.counts {
		sum += n
	}
	if sum == 0 {
		return nil
	}
	levels := make([]float64, len(p.counts))
	for i, n := range p.counts {
		levels[i] = rounded(float64(n)*float64(len(p.counts))/float64(sum), 3)
	}
	return levels
}

package generate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/flowloom/flowloom/model"
)

const (
	// A volume is folded into as many lanes as leave each step leastStepFlows flows, and
	// stepCopies copies of the trace, or if that is above ampleStepFlows, at least one.
	leastStepFlows = 1 << 19
	stepCopies     = 4
	ampleStepFlows = 1 << 21
	// maxStepFlows is what a step's 32-bit indexes can count.
	maxStepFlows = 1 << 30

	// The largest elasticShare of the flows grow or shrink, by at most mostGain, so
	// that the schedule has exactly the bytes asked for.
	elasticShare = 0.02
	mostGain     = 2
)

// A source generates the flows of one population, a step at a time.
//
// In each step every pair gets all of its flows for one length of the trace. With one
// lane, that is the length of a step. A great volume would make too many pairs, so it
// is folded instead: each host has a copy, with its own address, in every lane, the
// trace's length is cut into as many segments, and in each step the lanes play one
// segment each, side by side. Work then follows the flows written, and memory the step.
type source struct {
	*model.Population
	seed     uint64
	duration float64 // of the schedule
	wanted   float64 // bytes
	lanes    int
	kinds    []kind
	cells    []cell
	flows    int // in a step
	// gain multiplies the sizes of elastic flows.
	gain float64
	step step
}

// A kind is a pair type at the source's volume.
type kind struct {
	*model.PairType
	firstPair, pairs int // in the crowd
	firstCell        int
	flows            int
	cells            wheel
}

type cell struct {
	*model.Cell
	class    model.Class
	services wheel
	elastic  bool
}

// newSource sizes a population, and adds its hosts and pairs to the crowd.
func newSource(j *job, p *model.Population, seed uint64, c *crowd) (*source, error) {
	s := &source{Population: p, seed: seed, duration: j.Seconds, gain: 1}
	var flows, bytes float64
	for t := range p.Pairs {
		k := s.addKind(&p.Pairs[t])
		for i := range k.Cells {
			flows += float64(k.Cells[i].Flows)
			bytes += float64(k.Cells[i].Flows) * k.Cells[i].MeanBytes()
		}
	}
	volume := j.Volume * p.Copies
	s.wanted = volume * bytes * j.Seconds / p.Seconds
	lanes := max(math.Floor(volume*flows/max(leastStepFlows, min(stepCopies*flows, ampleStepFlows), flows)), 1)
	if volume /= lanes; volume*flows > maxStepFlows || lanes > math.MaxInt32 || j.Seconds/p.Seconds*lanes*volume*flows > 2*MaxFlows {
		return nil, fmt.Errorf("%.3g copies of a trace of %.3g flows are more than can be generated", volume*lanes, flows)
	}
	s.lanes = int(lanes)
	s.markElastic(flows)

	rng := newRand(seed, 0)
	flowRound, pairRound := rounder{rng.Float64()}, rounder{rng.Float64()}
	for i := range s.kinds {
		k := &s.kinds[i]
		k.flows = flowRound.round(volume * float64(k.CountFlows()))
		k.pairs = min(max(pairRound.round(volume*float64(k.CountPairs())), 1), k.flows)
		s.flows += k.flows
	}
	s.wire(c, volume, rng)
	return s, nil
}

func (s *source) addKind(t *model.PairType) kind {
	k := kind{PairType: t, firstCell: len(s.cells)}
	var counts []float64
	for i := range t.Cells {
		c := &t.Cells[i]
		var services []float64
		for _, service := range c.Services {
			services = append(services, float64(service[3]))
		}
		s.cells, counts = append(s.cells, cell{Cell: c, class: t.Class(c), services: newWheel(services)}), append(counts, float64(c.Flows))
	}
	k.cells = newWheel(counts)
	s.kinds = append(s.kinds, k)
	return k
}

func (s *source) markElastic(flows float64) {
	bySize := make([]*cell, len(s.cells))
	for i := range s.cells {
		bySize[i] = &s.cells[i]
	}
	slices.SortStableFunc(bySize, func(a, b *cell) int { return cmp.Compare(b.MeanBytes(), a.MeanBytes()) })
	room := elasticShare * flows
	for i, c := range bySize {
		if room -= float64(c.Flows); room < 0 && i > 0 {
			return
		}
		c.elastic = true
	}
}

// A rounder rounds numbers up or down, so that their running sum stays within 1 of the true one.
type rounder struct{ carry float64 }

func (r *rounder) round(x float64) int {
	whole, part := math.Modf(x)
	if r.carry += part; r.carry >= 1 {
		r.carry--
		whole++
	}
	return int(whole)
}

// size returns the bytes of a piece from its source (way 0) or towards it.
func (s *source) size(p *piece, way int) int64 {
	bytes := p.bytes[way] * p.share
	if p.elastic {
		bytes *= s.gain
	}
	// Cutting a flow leaves at least a packet of it.
	return int64(min(max(bytes, min(p.bytes[way], headerBytes)), maxBytes/2) + 0.5)
}

// weigh runs through the schedule, sets the gain, and gives each pair its bytes.
func (s *source) weigh(ctx context.Context, pairs []pair) error {
	var fixed, elastic float64
	stretched := map[int32][2]float64{} // the elastic bytes of each pair that has any
	for c := s.open(); c.next(ctx); {
		p := &c.piece
		bytes := [2]float64{float64(s.size(p, 0)), float64(s.size(p, 1))}
		if p.reversed {
			bytes[up], bytes[down] = bytes[down], bytes[up]
		}
		pairs[p.pair].active = true
		pairs[p.pair].bytes[up] += bytes[up]
		pairs[p.pair].bytes[down] += bytes[down]
		if !p.elastic {
			fixed += bytes[up] + bytes[down]
			continue
		}
		elastic += bytes[up] + bytes[down]
		before := stretched[p.pair]
		stretched[p.pair] = [2]float64{before[up] + bytes[up], before[down] + bytes[down]}
	}
	if elastic > 0 {
		s.gain = min(max((s.wanted-fixed)/elastic, 1.0/mostGain), mostGain)
	}
	for i, sum := range stretched {
		for way, bytes := range sum {
			pairs[i].bytes[way] += (s.gain - 1) * bytes
		}
	}
	return ctx.Err()
}

// stream returns the generator for one use within one step.
func (s *source) stream(step int, use uint64) *rand.Rand {
	return newRand(hash(s.seed, uint64(step)), use)
}

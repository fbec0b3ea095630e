package generate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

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

	// The largest elasticShare of each class's flows grow or shrink, by at most mostGain,
	// so that the schedule has exactly the bytes asked for.
	elasticShare = 0.02
	mostGain     = 4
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
	wanted   byClass // bytes
	lanes    int
	kinds    []kind
	cells    []cell
	flows    int // in a step
	// gain multiplies the sizes of elastic flows.
	gain byClass
	step step
}

type byClass [model.Classes]float64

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
	s := &source{Population: p, seed: seed, duration: j.Seconds, gain: byClass{1, 1, 1}}
	for t := range p.Pairs {
		s.addKind(&p.Pairs[t])
	}
	volume := j.Volume * p.Copies
	var counts byClass
	for _, c := range s.cells {
		counts[c.class] += float64(c.Flows)
		s.wanted[c.class] += float64(c.Flows) * c.MeanBytes() * volume * j.Seconds / p.Seconds
	}
	flows := floats.Sum(counts[:])
	lanes := max(math.Floor(volume*flows/max(leastStepFlows, min(stepCopies*flows, ampleStepFlows), flows)), 1)
	if volume /= lanes; volume*flows > maxStepFlows || lanes > math.MaxInt32 || j.Seconds/p.Seconds*lanes*volume*flows > 2*MaxFlows {
		return nil, fmt.Errorf("%.3g copies of a trace of %.3g flows are more than can be generated", volume*lanes, flows)
	}
	s.lanes = int(lanes)
	s.markElastic(counts)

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

func (s *source) addKind(t *model.PairType) {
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
}

func (s *source) markElastic(flows byClass) {
	bySize := make([]*cell, len(s.cells))
	for i := range s.cells {
		bySize[i] = &s.cells[i]
	}
	slices.SortStableFunc(bySize, func(a, b *cell) int { return cmp.Compare(b.MeanBytes(), a.MeanBytes()) })
	var larger byClass
	for _, c := range bySize {
		first := larger[c.class] == 0
		larger[c.class] += float64(c.Flows)
		c.elastic = c.MeanBytes() > packetBytes && (first || larger[c.class] <= elasticShare*flows[c.class])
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
		bytes *= s.gain[p.class]
	}
	// Cutting a flow leaves at least a packet of it.
	return int64(min(max(bytes, min(p.bytes[way], headerBytes)), maxBytes/2) + 0.5)
}

// weigh runs through the schedule, sets the gains, and gives each pair its bytes.
func (s *source) weigh(ctx context.Context, pairs []pair, reached func(seconds float64)) error {
	var fixed, elastic byClass
	stretched := map[int32]*[2]byClass{} // the elastic bytes of each pair that has any, up and down
	for c, n := s.open(true), 0; c.next(ctx); n++ {
		p := &c.piece
		if n%progressFlows == 0 {
			if reached(p.start); ctx.Err() != nil {
				break
			}
		}
		if p.elastic && stretched[p.pair] == nil {
			stretched[p.pair] = new([2]byClass)
		}
		pairs[p.pair].active = true
		for way := range p.bytes {
			bytes, direction := float64(s.size(p, way)), way
			if p.reversed {
				direction = 1 - way
			}
			if p.elastic {
				elastic[p.class] += bytes
				stretched[p.pair][direction][p.class] += bytes
			} else {
				fixed[p.class] += bytes
				pairs[p.pair].bytes[direction] += bytes
			}
		}
	}
	var owed float64 // what one class cannot make up, the next may
	for class := range slices.Backward(s.gain[:]) {
		if owed += s.wanted[class] - fixed[class]; elastic[class] > 0 {
			s.gain[class] = min(max(owed/elastic[class], 1.0/mostGain), mostGain)
		}
		owed -= s.gain[class] * elastic[class]
	}
	for i, bytes := range stretched {
		for direction := range bytes {
			pairs[i].bytes[direction] += floats.Dot(s.gain[:], bytes[direction][:])
		}
	}
	return ctx.Err()
}

// stream returns the generator for one use within one step.
func (s *source) stream(step int, use uint64) *rand.Rand {
	return newRand(hash(s.seed, uint64(step)), use)
}

package setup

import (
	"maps"
	"math"
	"slices"

	"github.com/flowloom/flowloom/simulate"
)

// completions summarises any number of completion times in bounded memory. Times
// that agree in their exponent and first ten bits share a bucket.
type completions struct {
	finished, unfinished int64
	sum                  float64
	buckets              map[uint32]bucket
}

type bucket struct {
	count   int64
	longest float64
}

func (c *completions) add(seconds float64, count int) {
	if c.buckets == nil {
		c.buckets = map[uint32]bucket{}
	}
	key := uint32(math.Float64bits(seconds) >> (52 - 10))
	b := c.buckets[key]
	c.buckets[key] = bucket{b.count + int64(count), max(b.longest, seconds)}
	c.finished += int64(count)
	c.sum += seconds * float64(count)
}

func (c *completions) summary() *simulate.Completions {
	if c.finished+c.unfinished == 0 {
		return nil
	}
	s := &simulate.Completions{Finished: c.finished, Unfinished: c.unfinished}
	if c.finished == 0 {
		return s
	}
	keys := slices.Sorted(maps.Keys(c.buckets))
	percentile := func(p int64) *float64 {
		rank := ceilDiv(c.finished*p, 100)
		var b bucket
		for i := 0; rank > 0; i++ {
			b = c.buckets[keys[i]]
			rank -= b.count
		}
		return new(b.longest)
	}
	s.MeanS, s.P50S, s.P90S, s.P99S = new(c.sum/float64(c.finished)), percentile(50), percentile(90), percentile(99)
	return s
}

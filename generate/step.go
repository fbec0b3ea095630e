package generate

import (
	"math"
	"slices"

	"github.com/flowloom/flowloom/model"
)

// A draft is a flow of a step, before it has its start.
type draft struct {
	bytes    [2]float64 // from its source, and towards it
	seconds  float32
	wish     float32 // the part of the step after which it would like to start
	pair     int32
	cell     int32
	slot     uint32 // its place among the flows of its kind
	serial   uint32 // its place among the flows of its pair
	segment  int32
	extent   model.Extent
	class    model.Class
	reversed bool
	elastic  bool
	// follows is set if it starts in one salvo with the draft before it.
	follows bool
}

// roaming is the extent of a flow that may start at any time, and run on into later steps.
const roaming = model.Whole + 1

// salvoGap is the longest time, in seconds, between two starts of a salvo.
const salvoGap = 0.01

// A step holds the flows of all the pairs for one length of the trace.
type step struct {
	index    int
	drafts   []draft
	underWay []int32 // the drafts that need no start, in step 0
	// order lists the other drafts by class, and then by wish. starts has their times in the step.
	order   []int32
	starts  []float64
	classes [model.Classes + 1]int // where each begins in order
	ranks   []int32
	cascade cascade
}

func (s *source) stepSeconds() float64 { return s.Seconds / float64(s.lanes) }

// draw makes a step the current one.
//
// The starts of a class are drawn apart from its flows, to be exactly as bursty as the
// trace's. The flows then take them in the order of their wishes, which keeps the
// bursts of a pair together. In a rough step they just start as they wish, in no order.
func (s *source) draw(index int, rough bool) {
	st := &s.step
	st.index, st.drafts, st.underWay = index, slices.Grow(st.drafts[:0], s.flows), st.underWay[:0]
	clear(st.classes[:])
	for i := range s.kinds {
		for j := range s.kinds[i].pairs {
			s.deal(&s.kinds[i], j)
		}
	}
	if rough {
		st.grantWishes(s.stepSeconds())
		return
	}
	st.sortByWish()
	st.starts = resized(st.starts, len(st.order))
	for class, curve := range s.Dispersion {
		st.cascade.fill(st.starts[st.classes[class]:st.classes[class+1]], s.stepSeconds(), curve, s.stream(index, uint64(class)))
	}
	st.closeSalvos()
}

// closeSalvos brings each follower's start near enough to that of the draft before it.
// In dense traffic it is so already. Only large flows follow, too few to move the dispersion.
func (st *step) closeSalvos() {
	for i := 1; i < len(st.order); i++ {
		if d := st.order[i]; d == st.order[i-1]+1 && st.drafts[d].follows && st.drafts[d].class == st.drafts[d-1].class {
			st.starts[i] = min(st.starts[i], st.starts[i-1]+salvoGap)
		}
	}
}

// deal drafts the flows of a kind's jth pair. The kind's flows lie in order of size, and
// go round the pairs like cards: every size is drawn once, however long the tail, and
// every pair gets some of each.
func (s *source) deal(k *kind, j int) {
	st, pair := &s.step, k.firstPair+j
	now := hash(hash(s.seed, uint64(st.index)), uint64(pair))
	// A pair keeps its times until each lane has played all the segments.
	times := hash(hash(^s.seed, uint64(st.index/s.lanes)), uint64(pair))
	count := (k.flows - j + k.pairs - 1) / k.pairs
	bursts := max(int(float64(count)/k.Burst+unit(hash(times, 0))), 1)
	begin, span := unit(hash(times, 1)), 0.0
	if bursts > 1 { // n random points span (n-1)/(n+1) of their range
		span = min(k.Span*float64(bursts+1)/float64(bursts-1), 1)
	}
	salvo := max(int(k.Salvo+unit(hash(^now, 0))), 1)
	burst, afterLarge := 0, false
	for i := range count {
		slot := i*k.pairs + j
		d := draft{pair: int32(pair), slot: uint32(slot), serial: uint32(st.index*count + i)}
		s.shape(&d, k, (float64(slot)+unit(hash(now, uint64(i)+1)))/float64(k.flows))
		if d.follows = d.elastic && afterLarge && (count-i)%salvo != 0; !d.follows {
			burst = i % bursts
		}
		afterLarge = d.elastic
		wish := fraction(begin + span*unit(hash(times, uint64(2+burst))))
		if s.lanes > 1 {
			d.segment = int32(min(int(wish*float64(s.lanes)), s.lanes-1))
			wish = fraction(wish*float64(s.lanes) + unit(hash(now, 0)))
		}
		s.position(&d, wish)
	}
}

func fraction(x float64) float64 { return x - math.Floor(x) }

// shape gives a draft the size and duration of the flow at the place u among its kind's.
func (s *source) shape(d *draft, k *kind, u float64) {
	i := k.cells.at(u)
	c := &s.cells[k.firstCell+i]
	d.cell, d.class = int32(k.firstCell+i), c.class
	flows := float64(c.Flows)
	rank := max(u*k.cells[len(k.cells)-1]-(k.cells[i]-flows), 0)

	// The direction and the extent stay with the slot from step to step.
	seed := s.seed + uint64(k.firstCell)<<32
	d.reversed = evenly(seed, d.slot, reverseStride)*flows < float64(c.Reversed)
	d.extent = 0
	for cut := evenly(seed, d.slot, extentStride) * flows; d.extent < model.Whole; d.extent++ {
		if cut -= float64(c.Cut[d.extent]); cut < 0 {
			break
		}
	}
	seed = hash(seed, uint64(s.step.index))
	d.bytes, d.elastic = c.sizes(rank, evenly(seed, d.slot, minorStride))
	d.seconds = float32(min(c.Seconds(evenly(seed, d.slot, durationStride), d.bytes[0]+d.bytes[1]), s.Seconds))
}

// sizes returns those of the flow with a rank among the cell's, and whether it is elastic.
// The larger direction follows the rank, which keeps the total close, and the other u.
func (c *cell) sizes(rank, u float64) ([2]float64, bool) {
	others := float64(c.Flows)
	for _, r := range c.Repeats {
		if others -= float64(r[2]); rank >= others {
			return [2]float64{float64(r[0]), float64(r[1])}, false
		}
	}
	forward, reverse := rank/others, u
	if c.RevBytes[1] > c.Bytes[1] {
		forward, reverse = reverse, forward
	}
	return [2]float64{c.Bytes.Quantile(forward), c.RevBytes.Quantile(reverse)}, c.elastic
}

// position settles where in the step a draft belongs, and adds it.
//
// A trace shows a long flow as two parts, one at each end, and a schedule as long as
// the trace must show no more. So slow flows keep their extents: a whole one stays
// within the step, and a closing one goes on as an opening one in the next step, where
// the two swap roles. Fast flows roam instead, which keeps the load level.
func (s *source) position(d *draft, wish float64) {
	st := &s.step
	part := float64(d.seconds) / s.Seconds
	switch fast := d.bytes[0]+d.bytes[1] > s.FastBytesPerSecond*float64(d.seconds); {
	case d.extent == model.Lasting:
	case fast || s.lanes > 1:
		d.extent = roaming
	case d.extent == model.Whole:
		wish *= 1 - part
	case (d.extent == model.Closing) == (st.index%2 == 0):
		d.extent, wish = model.Closing, 1-part
	default:
		d.extent = model.Opening
	}
	switch d.wish = float32(wish); {
	case d.arrives():
		st.classes[d.class+1]++
	case st.index == 0:
		st.underWay = append(st.underWay, int32(len(st.drafts)))
	default:
		return
	}
	st.drafts = append(st.drafts, *d)
}

func (d *draft) arrives() bool { return d.extent != model.Opening && d.extent != model.Lasting }

// grantWishes lists the drafts, which must all arrive, as they are and as one class.
func (st *step) grantWishes(seconds float64) {
	st.order, st.starts = resized(st.order, len(st.drafts)), resized(st.starts, len(st.drafts))
	for i := range st.drafts {
		st.order[i], st.starts[i] = int32(i), float64(st.drafts[i].wish)*seconds
	}
	for class := range model.Classes {
		st.classes[class+1] = len(st.drafts)
	}
}

// sortByWish sets the order, and turns the classes' counts into their places in it. It
// is a counting sort with a bucket for every few drafts: wishes need no finer order.
func (st *step) sortByWish() {
	const perBucket = 4
	for class := range model.Classes {
		st.classes[class+1] += st.classes[class]
	}
	n := st.classes[model.Classes]
	bucket := func(d *draft) int {
		first, count := st.classes[d.class], st.classes[d.class+1]-st.classes[d.class]
		return (first+int(float64(d.wish)*float64(count)))/perBucket + int(d.class)
	}
	st.order, st.ranks = resized(st.order, n), resized(st.ranks, n/perBucket+len(st.classes)+1)
	clear(st.ranks)
	for i := range st.drafts {
		if d := &st.drafts[i]; d.arrives() {
			st.ranks[bucket(d)+1]++
		}
	}
	for b := range len(st.ranks) - 1 {
		st.ranks[b+1] += st.ranks[b]
	}
	for i := range st.drafts {
		if d := &st.drafts[i]; d.arrives() {
			rank := &st.ranks[bucket(d)]
			st.order[*rank] = int32(i)
			*rank++
		}
	}
}

// A reader takes a step's arrivals in order of start.
type reader struct {
	taken [model.Classes]int
	// ahead holds copies of each class's next drafts. They lie all over memory, and a
	// loop that only copies waits for many at once.
	ahead [model.Classes][128]draft
}

// take returns the next draft, which is valid until the next call, and its start in
// the step. At the end it returns nil.
func (r *reader) take(st *step) (*draft, float64) {
	first, start := -1, math.Inf(1)
	for class, taken := range r.taken {
		if i := st.classes[class] + taken; i < st.classes[class+1] && st.starts[i] < start {
			first, start = class, st.starts[i]
		}
	}
	if first < 0 {
		return nil, 0
	}
	ahead, taken := &r.ahead[first], r.taken[first]
	if taken%len(ahead) == 0 {
		next := st.order[st.classes[first]+taken : st.classes[first+1]]
		for i, d := range next[:min(len(next), len(ahead))] {
			ahead[i] = st.drafts[d]
		}
	}
	r.taken[first]++
	return &ahead[taken%len(ahead)], start
}

// resized returns n items of any value, in the old memory if it has room.
func resized[T any](old []T, n int) []T {
	if n > cap(old) {
		return make([]T, n, n+n/16)
	}
	return old[:n]
}

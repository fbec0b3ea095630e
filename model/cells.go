package model

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/flowloom/flowloom/flows"
)

const (
	flowsPerCut, mostFlowCuts = 10, 2400
	// A cell lists so many repeated sizes and services at most.
	cellRepeats, cellServices = 6, 5
	mostRepeats               = 1024
	// A size is repeated if so many sampled flows have it. One above privateBytes could
	// name a download, so it must also be that of one flow in commonRarity.
	leastRepeats = 5
	privateBytes = 100_000
	commonRarity = 200
	// fastCuts is the part of all flows that may be fast ones under way at any moment.
	fastCuts = 0.005
)

type sizes [2]int64 // forward and in reverse

func compareSizes(a, b sizes) int { return slices.Compare(a[:], b[:]) }

// A cellFit is the matched method's second pass over a trace.
type cellFit struct {
	*survey
	tree     tree
	repeated map[sizes]bool
	cells    []cellTally // by box
}

func (o *outline) place(pairBox int32, reversed bool) place {
	return place{
		category(int(pairBox), o.proto == flows.TCP, common(o.proto), o.duration == 0, o.bytes == 0 || o.revBytes == 0),
		[6]float32{log1p(o.bytes), log1p(o.revBytes), float32(logDuration(o.duration, 1)) / 3, flag[float32](reversed),
			flag[float32](o.extent == Opening || o.extent == Lasting), flag[float32](o.extent == Closing || o.extent == Lasting)},
	}
}

// logDuration is Cell.LogDuration for one of so many parts of a duration.
func logDuration(d time.Duration, parts float64) float64 {
	return math.Log1p(d.Seconds() * 1e6 / parts)
}

func (s *survey) newCellFit(pairBoxes int) *cellFit {
	points := make([]point, len(s.sample))
	counts := map[sizes]int64{}
	var common int64
	for i, f := range s.sample {
		p := &s.pairs[f.pair]
		points[i] = point{f.flow.place(p.box, f.side != p.client), f.importance / chance(f.importance)}
		if f.common {
			common++
			counts[sizes{f.flow.bytes, f.flow.revBytes}]++
		}
	}
	c := &cellFit{survey: s, repeated: map[sizes]bool{}}
	for _, size := range commonest(counts, compareSizes) {
		if n := counts[size]; n < leastRepeats || len(c.repeated) == mostRepeats {
			break
		} else if size[0]+size[1] <= privateBytes || n*commonRarity >= common {
			c.repeated[size] = true
		}
	}
	c.tree = growTree(points, pairBoxes<<4, min(int(s.keptFlows()/flowsPerCut), s.most(mostFlowCuts)), leastPerType)
	c.cells = make([]cellTally, len(c.tree))
	return c
}

// fastRate returns Population.FastBytesPerSecond.
func (s *survey) fastRate(seconds float64) float64 {
	type flow struct{ rate, underWay float64 }
	var all []flow
	for _, f := range s.sample {
		if d := f.flow.duration.Seconds(); d > 0 && f.flow.extent != Lasting {
			all = append(all, flow{float64(f.flow.bytes+f.flow.revBytes) / d, d / seconds / chance(f.importance)})
		}
	}
	slices.SortFunc(all, func(a, b flow) int { return cmp.Or(cmp.Compare(b.rate, a.rate), cmp.Compare(a.underWay, b.underWay)) })
	room := fastCuts * s.keptFlows()
	for _, f := range all {
		if room -= f.underWay; room < 0 {
			return rounded(f.rate, 2)
		}
	}
	return 0
}

// A tally gathers a [Spread] in whole numbers, which add up the same in any order.
type tally struct {
	count, sum, least, most int64
}

func (t *tally) add(value, times int64) {
	if t.count == 0 {
		t.least = value
	}
	t.count, t.sum, t.least, t.most = t.count+times, t.sum+value*times, min(t.least, value), max(t.most, value)
}

func (t *tally) spread(unit float64) Spread {
	return Spread{float64(t.least) * unit, ratio(float64(t.sum), float64(t.count)) * unit, float64(t.most) * unit}
}

// sizeSpread is the spread of sizes. It hides those of single flows that are large or
// alone: the ends move outwards, to round numbers.
func (t *tally) sizeSpread() Spread {
	const blur, few = 0.05, 10
	s := t.spread(1)
	if t.most > privateBytes/2 && (t.count < few || t.least == t.most) || t.most > 1500 && t.count < leastPerType {
		return Spread{rounded(s[0]*(1-blur), 2), rounded(s[1], 3), rounded(s[2]*(1+blur), 2)}.ordered()
	} else if t.most > privateBytes/2 {
		s[0], s[2] = rounded(s[0]*0.995, 3), rounded(s[2]*1.005, 3)
	}
	s[1] = rounded(s[1], 5)
	return s.ordered()
}

// ordered mends what rounding did to the order.
func (s Spread) ordered() Spread { return Spread{min(s[0], s[1]), s[1], max(s[2], s[1])} }

// logUnit is the step in which the logarithms of durations are summed.
const logUnit = 1e-3

type cellTally struct {
	pairBox        int32
	reversed       int64
	extents        [Whole + 1]int64
	duration, pace tally // of all flows
	repeats        map[sizes]int64
	others         [2]tally
	services       map[ends]int64
	way            [2]wayTally
}

// A wayTally counts the packets of one direction.
type wayTally struct {
	flows, packets, bytes int64
	flags                 [8]int64 // flows with each
}

func (w *wayTally) add(packets, bytes int64, flags flows.TCPFlags) {
	if packets > 0 {
		w.packets += packets
		w.bytes += bytes
	}
	if packets > 0 || bytes > 0 {
		w.flows++
		for bit := range w.flags {
			w.flags[bit] += int64(flags >> bit & 1)
		}
	}
}

// usual returns the mean size of a packet, and the flags that most flows have.
func (w *wayTally) usual() (packetBytes float64, flags uint8) {
	for bit, n := range w.flags {
		flags |= flag[uint8](2*n > w.flows) << bit
	}
	if w.bytes < w.packets {
		return 0, flags
	}
	return rounded(ratio(float64(w.bytes), float64(w.packets)), 3), flags
}

func (c *cellFit) add(f *flows.Flow, src, dst int32) {
	if !c.keeps(src, dst) {
		return
	}
	p := &c.pairs[c.index[pairKey(src, dst)]]
	o, reversed := c.outline(f), flag[uint8](src > dst) != p.client
	t := &c.cells[c.tree.box(o.place(p.box, reversed))]
	if t.services == nil {
		t.pairBox, t.services, t.repeats = p.box, map[ends]int64{}, map[sizes]int64{}
	}
	t.reversed += int64(flag[int](reversed))
	t.extents[o.extent]++
	t.duration.add(int64(logDuration(o.duration, 1)/logUnit), 1)
	t.pace.add(int64(logDuration(o.duration, float64(max(f.Size(), 1))/megabyte)/logUnit), 1)
	if size := (sizes{f.Bytes, f.RevBytes}); c.repeated[size] {
		t.repeats[size]++
	} else {
		t.addOthers(size, 1)
	}
	t.services[c.ports.service(endsOf(f))]++
	t.way[0].add(f.Packets, f.Bytes, f.Flags)
	t.way[1].add(f.RevPackets, f.RevBytes, f.RevFlags)
}

func (t *cellTally) addOthers(size sizes, times int64) {
	t.others[0].add(size[0], times)
	t.others[1].add(size[1], times)
}

func (t *cellTally) cell(repeats, services int) Cell {
	c := Cell{Flows: t.duration.count, Reversed: t.reversed, Cut: [3]int64(t.extents[:Whole])}
	for i, size := range commonest(t.repeats, compareSizes) {
		if i < repeats {
			c.Repeats = append(c.Repeats, Repeat{size[0], size[1], t.repeats[size]})
		} else {
			t.addOthers(size, t.repeats[size])
		}
	}
	c.Bytes, c.RevBytes = t.others[0].sizeSpread(), t.others[1].sizeSpread()
	d, pace := t.duration.spread(logUnit), t.pace.spread(logUnit)
	if c.Paced = pace[2]-pace[0] < d[2]-d[0]; c.Paced {
		d = pace
	}
	if d[2] > 0 { // blurred, like the sizes
		c.LogDuration = Spread{rounded(max(d[0]-0.1, 0), 3), rounded(d[1], 4), rounded(d[2]+0.1, 3)}.ordered()
	}
	for _, e := range commonest(t.services, compareEnds)[:min(len(t.services), services)] {
		c.Services = append(c.Services, Service{int64(e.proto), int64(e.src), int64(e.dst), t.services[e]})
	}
	for i := range t.way {
		c.PacketBytes[i], c.Flags[i] = t.way[i].usual()
	}
	return c
}

// finish gives each box of pairs its cells.
func (c *cellFit) finish(types []PairType) {
	for i := range c.cells {
		if t := &c.cells[i]; t.duration.count > 0 {
			types[t.pairBox].Cells = append(types[t.pairBox].Cells, t.cell(c.most(cellRepeats), c.most(cellServices)))
		}
	}
	for _, t := range types {
		slices.SortStableFunc(t.Cells, func(a, b Cell) int {
			return cmp.Or(flag[int](b.TCP())-flag[int](a.TCP()), cmp.Compare(a.MeanBytes(), b.MeanBytes()))
		})
	}
}

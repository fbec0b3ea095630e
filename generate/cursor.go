package generate

import (
	"context"

	"github.com/flowloom/flowloom/model"
)

// A piece is as much of a flow as lies within the schedule.
type piece struct {
	*draft
	start, end float64 // seconds
	share      float64 // of the draft's bytes
	lane       int
	serial     uint64
	// headless and tailless say which ends the schedule cut off.
	headless, tailless bool
}

// A cursor runs through a source's pieces in order of start. A source has one at a time.
type cursor struct {
	*source
	piece piece
	// early yields the flows that are under way at time 0, and is nil once they are done.
	early    *early
	arrivals reader
	turn     int // the segment that lane 0 plays
	// weighing is set if only the bytes matter. Steps far from the end may then be rough:
	// the end cuts none of their flows or, with several lanes, a few long ones a little differently.
	weighing bool
}

func (s *source) open(weighing bool) *cursor {
	if s.step.drafts == nil || s.step.index != 0 {
		s.draw(0, false)
	}
	return &cursor{source: s, early: &early{}, weighing: weighing}
}

// next moves to the next piece, and reports whether there is one and ctx is not done.
func (c *cursor) next(ctx context.Context) bool {
	for c.early != nil {
		if !c.nextEarly() {
			c.early = nil
		} else if c.shows() {
			return true
		}
	}
	for {
		d, offset := c.arrivals.take(&c.step)
		if d != nil {
			return c.arrive(d, offset)
		}
		following := c.step.index + 1
		if c.flows == 0 || c.beyond(float64(following)*c.stepSeconds()) || ctx.Err() != nil {
			return false
		}
		c.draw(following, c.weighing && float64(following+2)*c.stepSeconds() <= c.duration)
		c.turn = following % c.lanes
		clear(c.arrivals.taken[:])
	}
}

// beyond reports whether a time is at or after the schedule's end, give or take rounding.
func (c *cursor) beyond(seconds float64) bool { return seconds >= c.duration-1e-9 }

// arrive makes the piece of a draft that starts in the step, unless that is too late.
func (c *cursor) arrive(d *draft, offset float64) bool {
	start, left := float64(c.step.index)*c.stepSeconds()+offset, c.stepSeconds()-offset
	seconds, copies := float64(d.seconds), 1.0
	switch d.extent {
	case model.Whole:
		seconds = min(seconds, left)
	case model.Closing:
		seconds, copies = 2*left, 2
	}
	lane := int(d.segment) - c.turn
	if lane < 0 {
		lane += c.lanes
	}
	c.cut(d, start, seconds, copies, lane)
	return !c.beyond(start)
}

// cut makes the piece of a flow that has so many copies of a draft's bytes.
func (c *cursor) cut(d *draft, start, seconds, copies float64, lane int) {
	end := start + seconds
	p := &c.piece
	*p = piece{draft: d, start: max(start, 0), end: min(end, c.duration), share: copies, lane: lane,
		serial: uint64(d.serial), headless: start < 0, tailless: end > c.duration}
	if p.headless || p.tailless {
		p.share *= (p.end - p.start) / seconds
	}
	if p.headless {
		p.serial += uint64(-start/c.stepSeconds()+1) * 7919 // not the port of the same draft, later
	}
}

// shows reports whether the piece has a packet. A slow flow that outlasts a short schedule
// at both ends may be due only a part of one: it then sends a whole one, by that chance.
func (c *cursor) shows() bool {
	p := &c.piece
	if !p.headless || !p.tailless {
		return true
	}
	sizes := c.cells[p.cell].PacketBytes
	due := p.share * float64(packets(int64(p.bytes[0]), sizes[0])+packets(int64(p.bytes[1]), sizes[1]))
	if due >= 1 {
		return true
	}
	if unit(hash(hash(hash(c.seed, uint64(p.pair)), p.serial), uint64(p.lane))) >= due {
		return false
	}
	p.share /= due
	return true
}

// early is the state of a run through the flows under way at time 0.
type early struct {
	listed int // of the step's underWay
	lane   int

	arrivals reader
	draft    *draft
	offset   float64
	back     int // steps
}

// nextEarly finds the flows that the trace had under way, and then the roaming ones that
// earlier steps left. Those steps are taken to have been like the first, so in a schedule
// as long as the trace, what is cut off at the end is what comes in at the start.
func (c *cursor) nextEarly() bool {
	e := c.early
	if e.listed < len(c.step.underWay) {
		d := &c.step.drafts[c.step.underWay[e.listed]]
		if d.extent == model.Lasting {
			c.cut(d, -c.duration, 3*c.duration, 3*c.duration/c.Seconds, e.lane)
		} else {
			seconds := max(float64(d.seconds), 1e-6)
			c.cut(d, -seconds, 2*seconds, 2, e.lane)
		}
		if e.lane++; e.lane == c.lanes {
			e.listed, e.lane = e.listed+1, 0
		}
		return true
	}
	for {
		if d := e.draft; d != nil && d.extent == roaming {
			e.back++
			if start := e.offset - float64(e.back)*c.stepSeconds(); start+float64(d.seconds) > 0 {
				c.cut(d, start, float64(d.seconds), 1, (int(d.segment)+e.back)%c.lanes)
				return true
			}
		}
		e.back = 0
		if e.draft, e.offset = e.arrivals.take(&c.step); e.draft == nil {
			return false
		}
	}
}

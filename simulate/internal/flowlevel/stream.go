package flowlevel

import (
	"math"

	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Demand is one direction's data of a connection, for each of its copies.
type Demand struct {
	Conn        *setup.Conn
	Route       *setup.Route // which the data takes forward
	Segments    float64      // +Inf for a long-lived connection
	PacketBytes float64
	MaxWindow   float64

	payloadBytes float64 // of a segment
	start, perS  float64 // of the application's writes; perS is 0 without a pace
	halves       *[]half // shared with the other direction, if that has data
}

// A half is the outcome of the direction of a connection that ended first.
type half struct {
	setup.Outcome
	ended bool
}

// A Stream is the progress of one or more copies of a demand. Amounts are
// segments of all of those copies together.
type Stream struct {
	*Demand
	Flight   float64 // sent, and not yet known to be delivered or lost
	Timeouts float64 // during the measurement

	acked, measured float64
	doneAt          float64 // when the last segment will be acknowledged; 0 until it is sent
	first, copies   int32
}

// Stream returns the stream of a demand's copies from first on. Both directions
// of a connection must be split alike.
func (d *Demand) Stream(first, copies int) Stream {
	return Stream{Demand: d, first: int32(first), copies: int32(copies)}
}

// Ready returns how much the application has handed over by time t that is still to be sent.
func (s *Stream) Ready(t float64) float64 {
	written := s.Segments
	if s.perS > 0 {
		written = min(written, (t-s.start)*s.perS)
	}
	return written*float64(s.copies) - s.acked - s.Flight
}

// Send puts segments in flight, the last of them at time t.
func (s *Stream) Send(segments, t, rttS float64) {
	s.Flight += segments
	if s.doneAt == 0 && s.unsent() < 1e-6 {
		s.doneAt = max(t, s.start+s.Conn.Pace) + rttS
	}
}

func (s *Stream) unsent() float64 { return s.Segments*float64(s.copies) - s.acked - s.Flight }

// Settle takes segments out of flight. Those lost are to be sent again.
func (s *Stream) Settle(acked, lost, measuring float64) {
	s.Flight -= acked + lost
	s.acked += acked
	s.measured += acked * measuring
	if s.doneAt > 0 && s.unsent() >= float64(s.copies) {
		s.doneAt = 0
	}
}

// Delay keeps a stream that has sent everything from finishing before time t.
func (s *Stream) Delay(t float64) {
	if s.doneAt > 0 {
		s.doneAt = max(s.doneAt, t)
	}
}

// Over reports whether the stream has finished or stopped by time t.
func (s *Stream) Over(t float64) bool {
	if s.doneAt > 0 {
		return s.doneAt <= t
	}
	return s.Conn.LongLived && s.Conn.Stop <= t
}

// End records a stream that is over, or that the end of the run cuts short.
func (w *World) End(s *Stream) {
	var o setup.Outcome
	if s.doneAt > 0 && s.doneAt <= w.Problem.DurationS {
		o.Finished, o.End = true, s.doneAt
		if rest := s.Segments*float64(s.copies) - s.acked; s.doneAt >= w.Problem.WarmupS {
			s.measured += rest
		}
		s.acked = s.Segments * float64(s.copies)
	}
	each := 1 / float64(s.copies)
	o.AckedBytes, o.MeasuredBytes, o.Timeouts = s.acked*s.payloadBytes*each, s.measured*s.payloadBytes*each, s.Timeouts*each
	if s.halves != nil {
		if missing := int(s.first) + 1 - len(*s.halves); missing > 0 {
			*s.halves = append(*s.halves, make([]half, missing)...)
		}
		other := &(*s.halves)[s.first]
		if !other.ended {
			*other = half{o, true}
			return
		}
		o = setup.Outcome{
			Finished: o.Finished && other.Finished, End: math.Max(o.End, other.End), AckedBytes: o.AckedBytes + other.AckedBytes,
			MeasuredBytes: o.MeasuredBytes + other.MeasuredBytes, Timeouts: o.Timeouts + other.Timeouts,
		}
	}
	w.Recorder.End(s.Conn, int(s.copies), o)
	if s.Conn.Origin == setup.FromEngine && o.Finished {
		w.thinkers.think(s.Conn.Entry, o.End)
	}
}

package tcp

import "math"

// This file takes a run of segments or acknowledgments in one step, for engines
// that move whole windows. Each method does what the single steps would, and
// applies only while nothing is lost.

// InOrder reports whether seq is the next segment, with no hole behind it and no
// acknowledgment owed.
func (r *Receiver) InOrder(seq int64) bool { return seq == r.expected && len(r.ahead) == 0 && !r.owed }

// Stride receives and acknowledges segments, the first of which is InOrder.
func (r *Receiver) Stride(segments int64) { r.expected += segments }

// Stride takes up to acks acknowledgments, one each spacing from the time first.
// Each covers each more segments, starting at the segment from, and is followed by
// Send while Ready. Stride stops where the sender's rate would change, and returns
// how many it took and how many new segments it sent, from High as it was.
func (s *Sender) Stride(from int64, first, spacing float64, acks, each int64) (taken, sent int64) {
	drained := s.next == s.end
	inStep := s.unacked == from && from > 0 && s.next == s.high && s.inflation == 0 && s.duplicates == 0 &&
		(s.board == nil || len(s.board.arrived) == 0)
	if !inStep || !drained && s.next != s.unacked+s.window() {
		return 0, 0
	}
	if !drained {
		acks = min(acks, (s.end-s.next-1)/(each+1))
	}
	if s.cwnd < s.ssthresh {
		acks = min(acks, int64(math.Ceil(s.ssthresh-s.cwnd)))
	}
	if acks <= 0 {
		return 0, 0
	}
	last := first + float64(acks-1)*spacing
	s.growBy(first, spacing, acks, each)
	s.unacked += acks * each
	if !drained {
		sent = s.unacked + s.window() - s.next
		s.lastSent = last
	}
	if i := max(s.timer.timed-from, 0) / each; i < acks {
		at := first + float64(i)*spacing
		s.timer.finishSample(at, s.unacked)
		if !drained {
			s.timer.startSample(at, s.high+sent*i/acks)
		}
	}
	s.next += sent
	s.high, s.deadline = s.next, Never
	if s.unacked < s.high {
		s.restartTimer(last)
	}
	return acks, sent
}

func (s *Sender) window() int64 { return int64(min(s.cwnd, s.maxWindow)) }

// growBy is the window growth of newAck, acks times over.
func (s *Sender) growBy(first, spacing float64, acks, each int64) {
	n := float64(acks)
	switch {
	case !s.closed && s.next == s.end || s.useCubic && s.cwnd >= s.maxWindow:
		s.cubic.pause(first + (n-1)*spacing)
	case s.cwnd < s.ssthresh:
		s.cwnd += n
	case s.useCubic:
		for i := range acks {
			s.cwnd = s.cubic.grow(first+float64(i)*spacing, s.cwnd, s.timer.smoothed, float64(each))
		}
	default: // a step of 1/w adds 2 + 1/w² to w²
		square := s.cwnd * s.cwnd
		s.cwnd = math.Sqrt(square + 2*n + n/(square+n-1))
	}
}

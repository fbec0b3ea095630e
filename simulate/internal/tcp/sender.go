// Package tcp is TCP's congestion control and loss recovery as two state
// machines, with no clock, packets or network of their own.
//
// Sequence numbers count segments. Segment 0 is the SYN and data starts at 1. An
// acknowledgment names the next segment that the receiver expects. Times are in
// seconds.
//
// Recovery is the "impatient" and "careful" NewReno of RFC 6582 with limited
// transmit (RFC 3042). Where the RFCs leave a choice, the choice is that of ns-2,
// which the engines are measured against. A sender that is given selective
// acknowledgments recovers by RFC 6675 instead.
package tcp

import "math"

const (
	// None stands for no segment.
	None = -1
	// Endless is a number of segments that no run can send.
	Endless = 1 << 60
	// Never is the deadline of a timer that is off.
	Never = math.MaxFloat64

	duplicateThreshold = 3
)

// Config holds the settings of a [Sender].
type Config struct {
	Cubic         bool    // RFC 9438's window growth in place of Reno's
	MaxWindow     int     // the receiver's window in segments, and the first slow-start threshold
	InitialWindow int     // segments
	MinRTO        float64 // seconds
	ClockPhase    float64 // in [0, 1): where between two ticks the retransmission clock starts
}

// A Sender decides which segment to send when. Its owner calls Send while Ready,
// passes it acknowledgments, and calls Expire at its Deadline.
type Sender struct {
	unacked int64 // the oldest segment not acknowledged
	next    int64 // the segment to send next; falls back to unacked at a timeout
	high    int64 // one past the highest segment ever sent
	end     int64 // one past the last segment written
	recover int64 // high at the last loss

	cwnd, ssthresh float64
	maxWindow      float64
	initialWindow  float64
	inflation      int64 // segments that left the network during fast recovery; 0 outside it
	duplicates     int32
	sawPartial     bool // this recovery has had a partial acknowledgment
	closed         bool // the application will write no more
	useCubic       bool

	deadline float64
	lastSent float64
	timer    retransmitTimer
	cubic    cubic
	board    *scoreboard // nil until a selective acknowledgment comes
}

// NewSender returns a sender that has only its SYN to send.
func NewSender(c Config) Sender {
	return Sender{
		end: 1, recover: 1, cwnd: 1, deadline: Never, useCubic: c.Cubic,
		ssthresh: float64(c.MaxWindow), maxWindow: float64(c.MaxWindow), initialWindow: float64(c.InitialWindow),
		timer: newRetransmitTimer(c.MinRTO, c.ClockPhase),
	}
}

// Write hands the sender more segments. After a pause longer than the
// retransmission timeout it starts slowly again (RFC 5681, section 4.1).
func (s *Sender) Write(now float64, segments int64) {
	if s.unacked == s.end && now-s.lastSent > s.timer.timeout() {
		s.cwnd = min(s.cwnd, s.initialWindow)
		s.cubic.endEpoch()
	}
	s.end += segments
}

// Close says that nothing more will be written.
func (s *Sender) Close() { s.closed = true }

// Abandon closes the sender and forgets the segments it has never sent.
func (s *Sender) Abandon() { s.end, s.closed = max(s.high, 1), true }

// Done reports whether the sender is closed and everything is acknowledged.
func (s *Sender) Done() bool { return s.closed && s.unacked == s.end }

// Acked returns the number of data segments acknowledged.
func (s *Sender) Acked() int64 { return max(s.unacked-1, 0) }

// High returns the number of the first segment that has never been sent.
func (s *Sender) High() int64 { return s.high }

// Starved reports whether the sender waits for its application.
func (s *Sender) Starved() bool { return !s.closed && s.next == s.end }

// Deadline returns when the retransmission timer expires, or [Never].
func (s *Sender) Deadline() float64 { return s.deadline }

// Ready reports whether there is a segment that the window admits.
func (s *Sender) Ready() bool {
	if s.repairing() {
		return s.readyToRepair()
	}
	window := min(int64(s.cwnd)+s.inflation, int64(s.maxWindow))
	return s.next < s.end && s.next < s.unacked+window
}

// Send returns the next segment and notes that it is sent.
func (s *Sender) Send(now float64) int64 {
	if s.repairing() {
		if hole := s.board.nextHole(s.unacked); hole != None {
			s.board.resend(hole)
			return hole
		}
	}
	seq := s.next
	s.next++
	s.lastSent = now
	if seq == s.high {
		s.high++
		s.timer.startSample(now, seq)
	}
	if s.deadline == Never {
		s.restartTimer(now)
	}
	return seq
}

// Ack takes an acknowledgment, and returns a segment to send at once or [None].
// One that rides on data never counts as a duplicate (RFC 5681, section 2).
func (s *Sender) Ack(now float64, ack int64, onData bool) int64 {
	if s.board != nil && ack > s.unacked {
		s.board.advance(s.unacked, ack)
	}
	switch {
	case ack > s.unacked && s.repairing() && ack < s.recover:
		s.unacked, s.next = ack, max(s.next, ack)
		s.timer.discardSample(ack)
		s.restartTimer(now)
	case ack > s.unacked && s.inflation > 0 && ack < s.recover:
		return s.partialAck(now, ack)
	case ack > s.unacked:
		s.newAck(now, ack)
	case ack == s.unacked && ack < s.high && !onData:
		return s.duplicateAck(now)
	}
	return None
}

func (s *Sender) newAck(now float64, ack int64) {
	acked, handshake, starved := ack-s.unacked, s.unacked == 0, s.Starved()
	if s.inflation > 0 {
		acked = 1 // the rest left the network during recovery
	}
	s.unacked, s.next = ack, max(s.next, ack)
	s.inflation, s.duplicates, s.sawPartial = 0, 0, false
	s.timer.finishSample(now, ack)
	s.deadline = Never
	if ack < s.high {
		s.restartTimer(now)
	}
	switch {
	case handshake:
		s.cwnd = s.initialWindow
	case starved || s.useCubic && s.cwnd >= s.maxWindow:
		s.cubic.pause(now)
	case s.cwnd < s.ssthresh:
		s.cwnd++
	case s.useCubic:
		s.cwnd = s.cubic.grow(now, s.cwnd, s.timer.smoothed, float64(acked))
	default:
		s.cwnd += 1 / s.cwnd
	}
}

// partialAck is RFC 6582, section 3.2, step 3: resend the next hole and deflate
// the window by what was acknowledged. Only the first restarts the timer, so
// that a window with many holes ends in a timeout.
func (s *Sender) partialAck(now float64, ack int64) int64 {
	if !s.sawPartial {
		s.sawPartial = true
		s.restartTimer(now)
	}
	s.inflation -= ack - s.unacked
	if s.inflation < 0 {
		s.cwnd += float64(s.inflation)
	}
	s.cwnd, s.inflation = max(s.cwnd, 1), max(s.inflation, 0)+1
	s.unacked, s.next = ack, max(s.next, ack)
	s.timer.discardSample(ack)
	return ack
}

func (s *Sender) duplicateAck(now float64) int64 {
	s.duplicates++
	switch {
	case s.inflation > 0:
		s.inflation++
	case s.duplicates < duplicateThreshold: // limited transmit
		flight := float64(s.next - s.unacked + 1)
		if s.next < s.end && flight <= min(s.cwnd+float64(s.duplicates), s.maxWindow) {
			return s.Send(now)
		}
	case s.duplicates == duplicateThreshold && s.lossIsNew():
		s.cwnd = s.reduce()
		s.inflation = duplicateThreshold
		s.restartTimer(now)
		if s.board != nil {
			s.board.highRxt, s.board.resent = s.unacked+1, 1
		}
		return s.unacked
	}
	return None
}

// lossIsNew tells the duplicates that show a loss from those that the needless
// retransmissions after a timeout cause (RFC 6582, section 4).
func (s *Sender) lossIsNew() bool {
	return s.unacked > s.recover || s.unacked == 1 && s.board == nil ||
		s.unacked == s.recover && s.board != nil && len(s.board.arrived) > 0
}

// Expire handles a retransmission timeout: back off, and go back to the oldest
// segment not acknowledged.
func (s *Sender) Expire(now float64) {
	if s.unacked == 0 {
		s.initialWindow = 1 // RFC 5681, section 3.1
	}
	s.reduce()
	s.cubic.forgetMaximum()
	s.cwnd, s.inflation, s.duplicates, s.next = 1, 0, 0, s.unacked
	s.timer.backOff()
	s.restartTimer(now)
}

// reduce answers a loss with a lower threshold, and returns the reduced window.
func (s *Sender) reduce() float64 {
	window := min(s.cwnd, s.maxWindow)
	s.recover = s.high
	s.timer.cancelSample()
	if s.useCubic {
		s.ssthresh = s.cubic.reduce(window)
		return s.ssthresh
	}
	s.ssthresh = max(math.Floor(window/2), 2)
	return window / 2
}

func (s *Sender) restartTimer(now float64) { s.deadline = now + s.timer.timeout() }

package printed

// A sender sets the rate of each window in slow start and congestion avoidance
// (sections 4.4.2 and 4.4.3).
type sender struct {
	tcp
	repairs repairs

	rttS, loss float64 // π and p_f, of the latest window
	sent, last float64 // segments: in all, and in that window
	avoiding   bool    // slow start is over
	cwnd       float64 // W_m

	owed   float64 // with one cut: the part of a packet lost so far
	wasCut bool    // with one cut: in the latest round
}

func newSender(e *engine, maxWindow float64) sender {
	s := sender{tcp: tcp{min(float64(e.TCP.InitialWindow), maxWindow), maxWindow, 1}, repairs: e.repairs, cwnd: maxWindow}
	if e.TCP.DelayedACK {
		s.perACK = 2
	}
	if s.repairs.growth {
		s.cwnd = s.firstWindow
	}
	return s
}

// rate returns the segments a second of the next window of a flow of some size.
func (s *sender) rate(size float64) float64 {
	if !s.avoiding && !s.repairs.growth {
		expected := max(slowStartSegments(size, s.loss), 1)
		if s.avoiding = s.sent >= expected; !s.avoiding {
			return expected / (s.slowStartRounds(expected) * s.rttS)
		}
	}
	if s.repairs.oneCut || !s.avoiding {
		return s.cwnd / s.rttS
	}
	return s.avoidanceRate(s.cwnd, s.rttS, s.loss)
}

func (s *sender) sending(segments float64) { s.sent, s.last = s.sent+segments, segments }

// observe takes an UPDATE.
func (s *sender) observe(rttS, loss float64) {
	s.rttS, s.loss = rttS, loss
	lost, step := loss > 0, 1.0
	if s.repairs.oneCut {
		s.owed += loss * s.last
		if lost = s.owed >= 1 && (!s.wasCut || loss > 0.5); lost || s.wasCut {
			s.owed = 0
		}
		s.wasCut = lost
	}
	switch {
	case !s.repairs.growth && !s.avoiding:
		return
	case !s.repairs.growth:
	case s.avoiding || lost:
		s.avoiding, step = true, 1/s.perACK
	default:
		step = s.last / s.perACK
	}
	s.cwnd = s.nextWindow(s.cwnd, step, lost)
}

package connection

import (
	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/headers"
)

// longestLag, in seconds, is TCP's first timeout (RFC 6298). Outside a handshake, a longer
// wait is taken for an application's.
const longestLag = 1

// timeSYN takes a SYN or a SYN-ACK. The last of each counts, if they are resent.
func (s *State) timeSYN(p *headers.Packet) {
	switch own := p.Sender & 1; {
	case s.marks&handshake != 0:
		return
	case p.Flags&flows.ACK == 0:
		s.phase = synSent
	case s.phase == synSent:
		s.setLag(own, s.since(p.Time))
		fallthrough
	default:
		s.phase = synAcked
	}
	s.last = p.Time
}

// completeHandshake takes the first packet after the SYNs (Jiang and Dovrolis, "Passive
// Estimation of TCP Round-Trip Times"). If it is the server's, and the client is not seen,
// it answers a request, which gives only an upper bound.
func (s *State) completeHandshake(p *headers.Packet) {
	own, wait := p.Sender&1, s.since(p.Time)
	switch {
	case own == s.client && s.phase == synSent:
		s.setLag(own, 0)
		s.setLag(own^1, wait)
		s.marks |= handshake
	case own == s.client && s.known[own^1]&lagKnown != 0:
		s.setLag(own, wait)
		s.marks |= handshake
	case own == s.client || s.known[own^1]&seen != 0:
	case wait < longestLag:
		s.setLag(own, 0)
		s.setLag(own^1, wait)
	default:
		s.phase = silent // the wait is the client's pause
		return
	}
	s.last, s.phase = max(s.last, p.Time), silent
}

func (s *State) setLag(sender uint8, seconds float32) {
	s.ends[sender].lag = seconds
	s.known[sender] |= lagKnown
}

// sample takes a time within which an end has answered. The least is its lag.
func (s *State) sample(sender uint8, seconds float32) {
	if seconds < longestLag && (s.known[sender]&lagKnown == 0 || seconds < s.ends[sender].lag) {
		s.setLag(sender, seconds)
	}
}

// timeStamps times one timestamp of each end at a time, up to its echo (RFC 7323).
func (s *State) timeStamps(p *headers.Packet) {
	own, now := p.Sender&1, uint32(p.Time/1000)
	if peer := &s.ends[own^1]; s.known[own^1]&timing != 0 && int16(p.Echo-peer.stamp) >= 0 {
		s.known[own^1] &^= timing
		s.sample(own, float32(now-peer.stampAt)*1e-6)
	}
	if e := &s.ends[own]; p.Stamp != e.stamp {
		if s.known[own]&timing == 0 {
			e.stampAt = now
		} else if now-e.stampAt < longestLag*1e6 {
			return
		}
		e.stamp, e.stampAt = p.Stamp, now
		s.known[own] |= timing
	}
}

// timeTurnaround takes the acknowledgment of an unseen end's payload. If that follows a
// whole message of the seen end it is an answer, which took at least a round trip.
func (s *State) timeTurnaround(p *headers.Packet) {
	own := p.Sender & 1
	if s.marks&handshake == 0 && s.phase > silent && s.speaker == own && s.marks&(short|concurrent) == short && s.known[own]&opened == 0 {
		s.setLag(own, 0)
		s.sample(own^1, s.since(p.Time))
	}
}

// leastFlightGap is the shortest silence, in seconds, that ends a flight.
const leastFlightGap = 1e-3

// timeFlights takes the gap before a segment that follows a full one of the same end, whose
// peer is not seen. A sender with more to say waits only for its window, so its flights
// start a round trip apart.
func (s *State) timeFlights(sender uint8, gap float32) {
	if gap < leastFlightGap || gap < s.flight {
		s.flight += gap
		return
	}
	if s.flight > 0 {
		s.setLag(sender, 0)
		s.sample(sender^1, s.flight+gap)
	}
	s.flight = 0
}

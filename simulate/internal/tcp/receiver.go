package tcp

import (
	"cmp"
	"slices"
)

// AckDelay is how long a receiver waits for a second segment, in seconds.
const AckDelay = 0.1

// A Receiver puts segments in order and decides when to acknowledge them. The
// zero Receiver expects a SYN.
type Receiver struct {
	expected int64
	ahead    []span // segments beyond a hole: sorted, with gaps between them
	owed     bool   // one segment waits for its acknowledgment
}

// A span is the segments from first up to, but not including, end.
type span struct{ first, end int64 }

// Expected returns the first segment that has not arrived.
func (r *Receiver) Expected() int64 { return r.expected }

// Owes reports whether a segment waits for its acknowledgment.
func (r *Receiver) Owes() bool { return r.owed }

// Acknowledge returns the acknowledgment for an outgoing packet.
func (r *Receiver) Acknowledge() int64 {
	r.owed = false
	return r.expected
}

// Receive takes a segment, and reports whether its acknowledgment may be
// delayed. That of a SYN, a second segment, or a segment that is out of order or
// fills a hole may not (RFC 5681, section 4.2).
func (r *Receiver) Receive(seq int64) (mayWait bool) {
	switch {
	case seq > r.expected:
		r.hold(seq)
	case seq == r.expected && len(r.ahead) == 0:
		r.expected++
		mayWait = seq > 0 && !r.owed
	case seq == r.expected:
		if r.expected++; r.ahead[0].first == r.expected {
			r.expected = r.ahead[0].end
			r.ahead = r.ahead[1:]
		}
	}
	r.owed = true
	return mayWait
}

// hold notes a segment that arrived beyond a hole.
func (r *Receiver) hold(seq int64) {
	i, _ := slices.BinarySearchFunc(r.ahead, seq, func(s span, seq int64) int { return cmp.Compare(s.end, seq) })
	if i == len(r.ahead) || seq+1 < r.ahead[i].first {
		r.ahead = slices.Insert(r.ahead, i, span{seq, seq + 1})
		return
	}
	s := &r.ahead[i]
	s.first, s.end = min(s.first, seq), max(s.end, seq+1)
	if i+1 < len(r.ahead) && r.ahead[i+1].first == s.end {
		s.end = r.ahead[i+1].end
		r.ahead = slices.Delete(r.ahead, i+1, i+2)
	}
}

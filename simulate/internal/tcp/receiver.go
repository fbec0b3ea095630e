package tcp

// AckDelay is how long a receiver waits for a second segment, in seconds.
const AckDelay = 0.1

// A Receiver puts segments in order and decides when to acknowledge them. The
// zero Receiver expects a SYN.
type Receiver struct {
	expected int64
	ahead    spans // segments beyond a hole
	owed     bool  // one segment waits for its acknowledgment
}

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
		r.ahead.add(Span{seq, seq + 1})
	case seq == r.expected && len(r.ahead) == 0:
		r.expected++
		mayWait = seq > 0 && !r.owed
	case seq == r.expected:
		if r.expected++; r.ahead[0].First == r.expected {
			r.expected = r.ahead[0].End
			r.ahead = r.ahead[1:]
		}
	}
	r.owed = true
	return mayWait
}

// Block returns the run of segments beyond a hole that holds seq, which must have
// arrived, if there is such a run.
func (r *Receiver) Block(seq int64) (_ Span, ok bool) {
	if seq <= r.expected {
		return Span{}, false
	}
	return r.ahead[r.ahead.search(seq)], true
}

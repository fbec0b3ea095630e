package tcp

import "math"

// reno is the congestion control of RFC 5681, section 3.1. It has no state.
type reno struct{}

func (reno) grow(w *window, a acks) {
	switch n := a.credit * float64(a.count); {
	case w.slowStart(a):
	case a.count == 1:
		w.cwnd += n / w.cwnd
	default: // the sum of n such steps, each of which adds 2 + 1/w² to w²
		square := w.cwnd * w.cwnd
		w.cwnd = math.Sqrt(square + 2*n + n/(square+n-1))
	}
}

func (reno) reduce(w *window, _ signal) {
	w.cwnd /= 2
	w.ssthresh = max(math.Floor(w.cwnd), 2)
}

func (reno) notify(float64, event) {}

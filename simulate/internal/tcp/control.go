package tcp

import "github.com/flowloom/flowloom/simulate"

// A control is a congestion-control algorithm. Each has a file of its own, and a case
// in newControl.
type control interface {
	// grow takes acknowledgments of new data, while the window is in use and no loss is
	// being repaired.
	grow(w *window, a acks)
	// reduce answers congestion, at most once a round trip. It sets the threshold, and
	// the window with which recovery ends.
	reduce(w *window, cause signal)
	notify(now float64, e event)
}

// An observer is a control that sees every acknowledgment, which only Linux's stack offers.
type observer interface {
	observe(w *window, r report)
}

// A rateControl is an observer that sets the window at all times, also during recovery,
// and spaces the segments. The stack does not call its grow.
type rateControl interface {
	observer
	// pacing returns the rate in segments a second, and how many segments leave together.
	pacing() (perS float64, burst int64)
}

func newControl(c Config) control {
	switch c.Variant {
	case simulate.CUBIC:
		return newCubic(c)
	case simulate.BBR:
		return newBBR(c)
	case simulate.DCTCP:
		return newDCTCP()
	}
	return reno{}
}

// A window is what a control sets, in segments.
type window struct {
	cwnd, ssthresh float64
	limit          float64 // the receiver's window, which no control changes
}

// slowStart grows a window that is below the threshold, and reports whether it was.
func (w *window) slowStart(a acks) bool {
	if w.cwnd >= w.ssthresh {
		return false
	}
	w.cwnd += a.credit * float64(a.count)
	return true
}

// acks are count equal acknowledgments, one each spacing from the time first. Slow
// start does not end before the last of them.
type acks struct {
	first, spacing float64
	count          int64
	segments       float64 // that each covers
	credit         float64 // what each counts for: 1, or its segments with byte counting (RFC 3465)
	rtt            float64
}

func (a acks) at(i int64) float64 { return a.first + float64(i)*a.spacing }

// A signal is how the network shows congestion.
type signal uint8

const (
	loss signal = iota
	mark
)

// An event is something that an algorithm may have to know of.
type event uint8

const (
	windowUnused event = iota // an acknowledgment came while the window was not full
	restarted                 // sending resumes after a pause
	timedOut
)

// A report is what one acknowledgment tells an observer. Amounts are in segments.
type report struct {
	now            float64
	rtt            float64 // of the newest segment that it covers; 0 if that was resent, or there is none
	acked, lost    int64   // newly acknowledged, also selectively, and newly found lost
	marked         bool
	state          recoveryState
	unacked, high  int64
	inFlightBefore int64
	inFlight       int64
	delivered      int64 // since the start
	rate           rateSample
}

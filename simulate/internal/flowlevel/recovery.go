package flowlevel

// A Recovery is how NewReno gets over the losses of one window (RFC 6582). fluid
// applies its chances as shares of a class, and aimd draws them for each flow.
type Recovery struct {
	// TooSlow is the chance that the timer expires before all losses are repaired.
	// NewReno repairs one in each round trip, and restarts its timer after the first only.
	TooSlow float64
	// Fails is the chance of a timeout because the resent packet, or the few that
	// would report the loss, are lost too. A flow that loses at window w sees a loss
	// rate near 8/(3w²) (Mathis et al.), and recovery stakes one or two packets: 4/w².
	Fails float64

	// If it ends in a timeout: how many there are, how long they take together without
	// backoff, and the slow-start threshold after them.
	Timeouts, WaitS, Threshold float64
}

// Recover returns the recovery of a flow that lost so many packets of a window, on a
// path whose bottleneck has the given buffer.
func (t *NewReno) Recover(window, losses, rttS, bufferPackets float64) Recovery {
	r := Recovery{
		TooSlow: min(1, max(0, losses-1-t.TimeoutS(rttS)/rttS)),
		Fails:   min(1, 4/(window*window)),
		// Fast recovery and the timer each halve the threshold.
		Timeouts: 1, Threshold: window / 4,
	}
	// The ACK for the last hole frees a whole window at once. If the buffer cannot
	// take that burst, it all happens again.
	if r.Threshold > bufferPackets {
		r.Timeouts, r.Threshold = 2, r.Threshold/4
	}
	r.WaitS, r.Threshold = r.Timeouts*t.TimeoutS(rttS), max(MinThreshold, r.Threshold)
	return r
}

// LongestBackoff is how often a timeout doubles.
const LongestBackoff = 6

// MeanBackoff returns the mean length of a timeout, in retransmission timeouts, when
// each repeats with probability p and doubles up to [LongestBackoff] times: f(p) of
// Padhye et al., "Modeling TCP Throughput", eq. 29.
func MeanBackoff(p float64) float64 {
	return 1 + p*(1+p*(2+p*(4+p*(8+p*(16+p*32)))))
}

package tcp

import "math"

// The constants of RFC 9438, sections 4.3, 4.6 and 5.
const (
	cubicC     = 0.4
	betaCubic  = 0.7
	alphaCubic = 3 * (1 - betaCubic) / (1 + betaCubic)
)

// cubic is the window growth of RFC 9438, under the RFC's names. An epoch is one
// stretch of congestion avoidance.
type cubic struct {
	wMax      float64 // the plateau; 0 if no loss has shown one
	cwndPrior float64 // the window before the last reduction
	wEst      float64 // what Reno's window would be; 0 between epochs
	k         float64 // seconds from tEpoch to the plateau
	tEpoch    float64
	lastAck   float64
	// Linux keeps α below 1 above cwndPrior too, as RFC 8312 did.
	constantAlpha bool
}

func newCubic(c Config) control {
	if c.Linux {
		return &linuxCubic{cubic: cubic{constantAlpha: true}}
	}
	return new(cubic)
}

func (c *cubic) grow(w *window, a acks) {
	if w.cwnd >= w.limit {
		c.notify(a.at(a.count-1), windowUnused)
	} else if !w.slowStart(a) {
		for i := range a.count {
			w.cwnd = c.step(a.at(i), w.cwnd, a)
		}
	}
}

// w is W_cubic(t), figure 1.
func (c *cubic) w(t float64) float64 {
	d := t - c.k
	return cubicC*d*d*d + c.wMax
}

// startEpoch sets K by figure 2. With no plateau above the window, as after a
// timeout or a slow start without loss, growth is convex from the start
// (sections 4.8 and 4.10).
func (c *cubic) startEpoch(now, cwnd float64) {
	if c.cwndPrior == 0 {
		c.cwndPrior = cwnd
	}
	if c.wMax == 0 {
		c.wMax = cwnd
	}
	c.tEpoch, c.wEst = now, cwnd
	c.k = math.Cbrt((c.wMax - cwnd) / cubicC)
}

// step returns the window after a new acknowledgment (sections 4.2 to 4.5).
func (c *cubic) step(now, cwnd float64, a acks) float64 {
	if c.wEst == 0 {
		c.startEpoch(now, cwnd)
	}
	c.lastAck = now
	alpha := alphaCubic
	if c.wEst >= c.cwndPrior && !c.constantAlpha {
		alpha = 1
	}
	c.wEst += alpha * a.segments / cwnd // figure 4
	t := now - c.tEpoch
	if c.w(t) < c.wEst {
		return max(cwnd, c.wEst) // the Reno-friendly region
	}
	target := min(max(c.w(t+a.rtt), cwnd), 1.5*cwnd)
	return cwnd + a.credit*(target-cwnd)/cwnd
}

// reduce is section 4.6, with fast convergence (section 4.7).
func (c *cubic) reduce(w *window, _ signal) {
	if w.cwnd < c.wMax {
		c.wMax = w.cwnd * (1 + betaCubic) / 2
	} else {
		c.wMax = w.cwnd
	}
	c.cwndPrior, c.wEst = w.cwnd, 0
	w.ssthresh = max(w.cwnd*betaCubic, 2)
	w.cwnd = w.ssthresh
}

func (c *cubic) notify(now float64, e event) {
	switch e {
	case windowUnused: // such time stays out of t (section 5.8)
		c.tEpoch += now - c.lastAck
		c.lastAck = now
	case restarted:
		c.wEst = 0
	case timedOut: // section 4.8
		c.wMax, c.wEst = 0, 0
	}
}

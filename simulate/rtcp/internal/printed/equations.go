package printed

import "math"

// The constants of section 4.4.
const (
	synTimeoutS = 3.0 // t_s
	timeoutS    = 0.2 // t_0
)

// establishmentS is Li eq. 4.1: the expected length of a handshake on a path that loses
// the shares pf and pr of packets each way. It holds for shares below one half.
func establishmentS(rttS, pf, pr float64) float64 {
	return rttS + synTimeoutS*((1-pr)/(1-2*pr)+(1-pf)/(1-2*pf)-2)
}

// slowStartSegments is Li eq. 4.2: how many of a flow's segments are expected to be
// sent before the first loss. The thesis omits the factor 1 − p and the cap.
func slowStartSegments(segments, p float64) float64 {
	if p == 0 {
		return segments
	}
	return min(-math.Expm1(segments*math.Log1p(-p))*(1-p)/p+1, segments)
}

// tcp holds the parameters of the equations for the send rate. Windows are in segments.
type tcp struct {
	firstWindow, maxWindow float64 // W_1 and W_max
	perACK                 float64 // b
}

// gamma is the growth of the window in a round of slow start.
func (t tcp) gamma() float64 { return 1 + 1/t.perACK }

// slowStartWindow is Li eq. 4.3: the window after so many segments, if it has no limit.
func (t tcp) slowStartWindow(segments float64) float64 {
	return (segments*(t.gamma()-1) + t.firstWindow) / t.gamma()
}

// slowStartRounds is Li eq. 4.4 over the round trip. The thesis has the 1 of the first
// case inside the logarithm, where the two cases do not meet.
func (t tcp) slowStartRounds(segments float64) float64 {
	gamma := t.gamma()
	if t.slowStartWindow(segments) > t.maxWindow {
		growing := (gamma*t.maxWindow - t.firstWindow) / (gamma - 1)
		return math.Log(t.maxWindow/t.firstWindow)/math.Log(gamma) + 1 + (segments-growing)/t.maxWindow
	}
	return math.Log(segments*(gamma-1)/t.firstWindow+1) / math.Log(gamma)
}

// steadyRate is Li eq. 4.6, from Padhye et al.: segments a second at a loss rate. It
// is infinite without loss.
func (t tcp) steadyRate(rttS, p float64) float64 {
	return 1 / (rttS*math.Sqrt(2*t.perACK*p/3) + timeoutS*min(1, 3*math.Sqrt(3*t.perACK*p/8))*p*(1+32*p*p))
}

// avoidanceRate is Li eq. 4.5.
func (t tcp) avoidanceRate(window, rttS, p float64) float64 {
	return min(window/rttS, t.steadyRate(rttS, p))
}

// nextWindow is Li eq. 4.7.
func (t tcp) nextWindow(window float64, lost bool) float64 {
	if lost {
		return max(1, window/2)
	}
	return min(t.maxWindow, window+1)
}

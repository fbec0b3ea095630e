package linkload

import "math"

// Rates here are in packets a second, so the packet size S drops out.

// windowLimitedRate is He's U = W·S/T̂ of eq. 2, the rate on a path without loss.
func windowLimitedRate(window, rttS float64) float64 { return window / rttS }

// congestionLimitedRate is the first term of He eq. 1, the model of Padhye et al.,
// at loss rate p and b segments for each ACK. The paper misprints it without the
// factor 3.
func congestionLimitedRate(p, b, rttS, timeoutS float64) float64 {
	return 1 / (rttS*math.Sqrt(2*b*p/3) + timeoutS*min(1, 3*math.Sqrt(3*b*p/8))*p*(1+32*p*p))
}

// peakWindow is the window that a flow reaches before a loss. With a maximum
// window above it, the flow is limited by congestion (He 3.3).
func peakWindow(p, b float64) float64 { return math.Sqrt(8 / (3 * b * p)) }

// queueingDelay is He eq. 8, the wait at a lossy link, of whose packets the share r
// are data. Eq. 3 is its case r = θ = 1.
func queueingDelay(r, dataBytes, ackBytes, bufferPackets, bytesPerS float64) float64 {
	const theta = 0.8 // how full the buffer is on average
	return (r*dataBytes + (1-r)*ackBytes) * bufferPackets * theta / bytesPerS
}

// dataShare is He eq. 9 for a link and its reverse, with the share u of UDP.
func dataShare(rhoForward, rhoReverse, b, u float64) float64 {
	return rhoForward / (rhoForward + rhoReverse*(1-u)/b)
}

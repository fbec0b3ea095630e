package aimd

import (
	"math"

	"github.com/flowloom/flowloom/simulate/internal/flowlevel"
)

// A flow is one direction of one TCP connection.
type flow struct {
	flowlevel.Stream
	rate      float64 // X, in packets a second, in the printed models
	window    float64 // in packets, in the windowed model
	threshold float64 // the window at which slow start ends

	untilLoss float64 // its part of the overflow that is left before it loses a packet
	reactAt   float64 // when it learns of the missing packets
	restUntil float64 // it neither sends nor hears anything before
	growAt    float64 // the end of fast recovery
	missing   float32 // packets lost in its window
	backoff   uint8   // timeouts in a row
	starved   bool    // the application, not TCP, limited its last sending
}

// begin starts a flow after its handshake.
func (e *engine) begin(c *class, f *flow, rttS float64) {
	window := min(e.TCP.InitialWindow, f.MaxWindow)
	if !e.windowed {
		f.rate = window / rttS
		return
	}
	f.window, f.untilLoss = window, e.rng.Float64()*e.lossGap()
	e.burst(c, f, rttS)
	c.flight += f.Flight
}

// burst sends a window at once. Real slow start then waits a round trip and goes
// on in rounds; after this rest, smooth growth runs through the middle of them.
func (e *engine) burst(c *class, f *flow, rttS float64) {
	const rest = 2.0 / 3
	f.starved = e.offer(c, f, f.window, &interval{rttS: rttS})
	f.restUntil = e.Now + rest*rttS
}

// moveWindow is a flow of the windowed model.
func (e *engine) moveWindow(c *class, f *flow, t *interval) {
	if t.lostShare > 0 {
		e.bear(c, f, t)
	}
	if f.missing > 0 && e.Now+t.nextS/2 >= f.reactAt {
		e.react(f, t.rttS)
	}
	if e.Now+t.nextS <= f.restUntil {
		return
	}
	rounds := min(1, min(t.nextS, e.Now+t.nextS-f.restUntil)/t.rttS)
	f.Settle(f.Flight*rounds, 0, e.Measuring)
	if !f.starved && e.Now+t.nextS > f.growAt {
		f.grow(&e.TCP, min(rounds, (e.Now+t.nextS-f.growAt)/t.rttS)*t.acksThrough)
	}
	f.starved = e.offer(c, f, f.window-f.Flight-float64(f.missing), t)
}

// grow opens the window for a part of a round trip.
func (f *flow) grow(tcp *flowlevel.NewReno, rounds float64) {
	if f.window < f.threshold {
		f.window = min(f.threshold, f.window*math.Exp(tcp.SlowStartRate*rounds))
	} else {
		f.window = min(f.MaxWindow, f.window+tcp.ACKsPerPacket*rounds)
	}
	if f.window >= 2 {
		f.backoff = 0
	}
}

// bear gives a flow its part of its class's overflow.
func (e *engine) bear(c *class, f *flow, t *interval) {
	lost := f.Flight * t.lostShare
	f.Settle(0, lost, e.Measuring)
	if e.SyncRate > 0 {
		return
	}
	if f.untilLoss -= lost; f.untilLoss < 0 {
		packets := math.Ceil(-f.untilLoss)
		f.untilLoss = e.lossGap()
		e.lose(f, c.congested, t.rttS-t.pastS/2, packets)
	}
}

func (e *engine) lossGap() float64 {
	k := 0.3
	return 1 - k + k*e.rng.ExpFloat64()
}

// lose notes packets that a flow will miss after a delay.
func (e *engine) lose(f *flow, r *router, delayS, packets float64) {
	if f.missing == 0 {
		f.reactAt = e.Now + delayS
		f.Delay(f.reactAt + delayS)
		r.losses += e.Measuring
	}
	f.missing += float32(packets)
}

// react halves the window once for all the losses of a round trip. If fast
// recovery cannot repair them, the flow waits for its timer.
func (e *engine) react(f *flow, rttS float64) {
	peak, missing := f.window, float64(f.missing)
	f.window, f.missing = max(1, peak/2), 0
	f.threshold, f.growAt = min(f.window, f.MaxWindow), e.Now+missing*rttS
	slow := e.rng.Float64() < e.TCP.SlowRecovery(missing, rttS)
	if !slow && e.rng.Float64() >= flowlevel.FailedRecovery(peak) {
		f.Delay(f.growAt)
		return
	}
	const longestBackoff = 6
	f.Settle(f.Flight, 0, e.Measuring)
	f.restUntil = e.Now + e.TCP.TimeoutS(rttS)*float64(int(1)<<f.backoff)
	f.window, f.threshold, f.growAt = 1, min(f.MaxWindow, max(flowlevel.MinThreshold, peak/4)), 0
	f.backoff = min(f.backoff+1, longestBackoff)
	f.Timeouts += e.Measuring
	f.Delay(f.restUntil + rttS)
}

package aimd

import (
	"math"
)

// moveRate is a flow of the printed models between epochs: slow start until its
// first loss, and then the additive increase of eqs. 1 and 4.
func (e *engine) moveRate(c *class, f *flow, t *interval) {
	lost := f.Flight * t.lostShare
	f.Settle((f.Flight-lost)*min(1, t.pastS/t.rttS), lost, e.Measuring)
	next := f.rate + e.slope(t.rttS)*t.nextS
	if f.rate*t.rttS < f.threshold {
		next = f.rate * math.Exp(e.TCP.SlowStartRate*t.nextS/t.rttS)
	}
	next = min(next, f.MaxWindow/t.rttS)
	if f.starved = e.offer(c, f, (f.rate+next)/2*t.nextS, t); !f.starved {
		f.rate = next
	}
}

// slope is dX/dt of eq. 4, in packets a second per second. Delayed ACKs halve it.
func (e *engine) slope(rttS float64) float64 { return e.TCP.ACKsPerPacket / (rttS * rttS) }

// halveRate is eq. 3 for a flow that loses. It has lost one packet, of which the
// step's overflow may be a part.
func (e *engine) halveRate(f *flow, r *router) {
	rest := min(f.Flight, max(0, 1-f.rate*e.Step*r.Dropped))
	f.Settle(0, rest, e.Measuring)
	r.Count(e.World, 0, rest)
	r.losses += e.Measuring
	f.rate, f.threshold = f.rate/2, 0
}

// meanRate is y of eq. 7.
func (c *class) meanRate() float64 {
	var sum float64
	for i := range c.flows {
		sum += c.flows[i].rate
	}
	return sum / float64(len(c.flows))
}

// saturated reports whether a router of the linear model has reached its capacity.
func (e *engine) saturated(r *router) bool {
	const rounding = 1e-9
	return e.timeToEpoch(r) < rounding*e.Step+e.Step/2
}

// timeToEpoch is τ of eq. 2, from the middle of the last step, where the router's
// input was as its mean over that step.
func (e *engine) timeToEpoch(r *router) float64 {
	var slope float64
	for _, h := range r.hops {
		if h.data {
			slope += float64(len(h.class.flows)) * e.slope(h.class.rttS) * e.TCP.PacketBytes
		}
	}
	return (r.BytesPerS - r.inputBytes/e.Step) / slope
}

// nextStep returns the length of the next step. The linear model ends it at the
// next epoch (eq. 1), but lets epochs that are very close together share a step.
func (e *engine) nextStep() float64 {
	const finest = 8
	step := e.stepS
	if e.linear && e.Step > 0 {
		for _, r := range e.order {
			if left := e.timeToEpoch(r) - e.Step/2; left > e.stepS*1e-6 {
				step = min(step, max(left, e.stepS/finest))
			}
		}
	}
	return step
}

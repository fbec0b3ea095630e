package aimd

import (
	"math"

	"github.com/flowloom/flowloom/simulate/internal/flowlevel"
)

// congest handles a step in which a router is congested. In the printed models
// that is an epoch. In the windowed one an epoch lasts until the first flows react.
func (e *engine) congest(r *router, input flowlevel.Load) {
	if e.Now < r.calmAt {
		return
	}
	flows, eta := r.population()
	if flows == 0 {
		return
	}
	r.epochs += e.Measuring
	r.exposed += e.Measuring * flows
	if e.windowed {
		if r.calmAt = e.Now + eta + 1.5*e.Step; e.SyncRate == 0 {
			return // each flow's part of the overflow decides whether it loses
		}
	}
	loss := overflowProbability(input.Bytes/(r.BytesPerS*e.Step), r.BufferPackets)
	for _, h := range r.hops {
		if h.data {
			e.strike(h.class, r, eta*loss, input.Packets/e.Step)
		}
	}
}

// population returns the number of flows whose data crosses a router, and its
// reaction time η: the shortest of their round trips.
func (r *router) population() (flows, eta float64) {
	eta = math.Inf(1)
	for _, h := range r.hops {
		if h.data && len(h.class.flows) > 0 {
			flows, eta = flows+float64(len(h.class.flows)), min(eta, h.class.rttS)
		}
	}
	return flows, eta
}

// strike draws γ of eq. 3 for each flow of a class.
func (e *engine) strike(c *class, r *router, etaLoss, inputPerS float64) {
	p := e.SyncRate
	if p == 0 && e.RateIndependent {
		p = synchronisationRate(c.meanRate(), inputPerS, etaLoss)
	}
	own := e.SyncRate == 0 && !e.RateIndependent // section II-D.2
	for i := range c.flows {
		f := &c.flows[i]
		if own {
			p = synchronisationRate(f.rate, inputPerS, etaLoss)
		}
		switch {
		case f.Flight == 0 || e.rng.Float64() >= p:
		case e.windowed:
			e.lose(f, r, c.rttS, 1)
		default:
			e.halveRate(f, r)
		}
	}
}

// overflowProbability is eq. 6: the loss L of an M/M/1/B queue at load ρ, in a
// form that holds at ρ = 1 and for any B.
func overflowProbability(rho, buffer float64) float64 {
	x := -math.Log(rho)
	if x == 0 {
		return 1 / (buffer + 1)
	}
	return math.Expm1(x) / math.Expm1((buffer+1)*x)
}

// synchronisationRate is eq. 7: the chance that a flow with the given rate loses
// at an epoch, given that some flow does. The printed denominator has the capacity
// in place of the input, which holds at ρ = 1 only.
func synchronisationRate(perS, inputPerS, etaLoss float64) float64 {
	return min(1, math.Expm1(-perS*etaLoss)/math.Expm1(-inputPerS*etaLoss))
}

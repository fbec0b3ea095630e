package aimd

import (
	"github.com/flowloom/flowloom/simulate/internal/flowlevel"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A class is the TCP flows of one route, or else a lane of datagrams.
type class struct {
	route *setup.Route
	lane  *flowlevel.Lane
	flows []flow
	hops  []hop // there and, for TCP, back

	// The flows decide at an update what to send until the next.
	pending            flowlevel.Load
	updatedAt, dueAt   float64
	rttS               float64
	flight             float64 // packets, of all the flows
	lost               float64 // data packets dropped since the update
	congested          *router // that dropped the last of them
	acksSent, acksLost float64
}

func (e *engine) newClass(route *setup.Route, lane *flowlevel.Lane) *class {
	c := &class{route: route, lane: lane, updatedAt: e.Now, rttS: e.roundTrip(route)}
	back := route.Reverse
	if lane != nil {
		back = nil
	}
	c.hops = make([]hop, 0, len(route.Forward)+len(back))
	for _, wire := range route.Forward {
		c.hops = append(c.hops, hop{class: c, router: &e.routers[wire], data: lane == nil})
	}
	for _, wire := range back {
		c.hops = append(c.hops, hop{class: c, router: &e.routers[wire]})
	}
	for i := range c.hops[1:] {
		c.hops[i].next = &c.hops[i+1]
	}
	e.classes, e.stale = append(e.classes, c), true
	return c
}

func (e *engine) laneClass(lane *flowlevel.Lane) *class {
	c := e.byLane[lane]
	if c == nil {
		c = e.newClass(lane.Route, lane)
		e.byLane[lane] = c
	}
	return c
}

// roundTrip is R_s(t) of eq. 4, or the linear model's constant R_s.
func (e *engine) roundTrip(route *setup.Route) float64 {
	if e.linear {
		return e.EmptyRoundTrip(route)
	}
	return e.RoundTrip(route, e.TCP.PacketBytes)
}

// send hands the step's part of a class's traffic to its first router, and returns the bytes.
func (e *engine) send(c *class) float64 {
	if len(c.flows) > 0 && e.Now+e.Step/2 >= c.dueAt {
		e.update(c)
	}
	load := c.pending
	if left := c.dueAt - e.Now; left > 1.5*e.Step {
		load = load.Times(e.Step / left)
	}
	c.pending = c.pending.Plus(load.Times(-1))
	c.hops[0].coming = load
	return load.Bytes
}

// An interval is what the flows of a class share at an update.
type interval struct {
	rttS         float64
	pastS, nextS float64
	lostShare    float64 // of the packets in flight
	acksThrough  float64 // the share of ACKs that were not dropped
}

// update moves a class's flows on to the present, and lets them send.
func (e *engine) update(c *class) {
	c.rttS = e.roundTrip(c.route)
	t := interval{rttS: c.rttS, pastS: e.Now - c.updatedAt, nextS: e.Step, acksThrough: 1}
	if e.windowed { // long round trips need not follow the steps that short ones set
		t.nextS = min(e.Step*max(1, float64(int(c.rttS/(windowedSteps*e.stepS)))), e.Problem.DurationS-e.Now)
	}
	if c.lost > 0 && c.flight > 0 {
		t.lostShare = min(1, c.lost/c.flight)
	}
	if c.acksLost > 0 {
		t.acksThrough = c.acksSent / (c.acksSent + c.acksLost)
	}
	c.updatedAt, c.dueAt = e.Now, e.Now+t.nextS
	c.flight, c.lost, c.acksSent, c.acksLost = 0, 0, 0, 0
	for i := 0; i < len(c.flows); i++ {
		f := &c.flows[i]
		if e.windowed {
			e.moveWindow(c, f, &t)
		} else {
			e.moveRate(c, f, &t)
		}
		if f.Ends() > e.Now {
			c.flight += f.Flight
			continue
		}
		e.End(&f.Stream)
		last := len(c.flows) - 1
		*f, c.flows[last] = c.flows[last], flow{}
		c.flows = c.flows[:last]
		e.flows--
		i--
	}
}

// offer sends as many of the allowed packets as the application has ready, and
// reports whether the application was the limit.
func (e *engine) offer(c *class, f *flow, allowed float64, t *interval) (starved bool) {
	ready := f.Ready(e.Now + t.nextS)
	if packets := min(allowed, ready); packets > 0 {
		f.Send(packets, e.Now+t.nextS*packets/allowed, t.rttS)
		c.pending = c.pending.Plus(flowlevel.Load{Packets: packets, Bytes: packets * f.PacketBytes})
	}
	return ready < allowed
}

// onTheWay returns the bytes of a class that have entered the network and not left it.
func (c *class) onTheWay() (bytes float64) {
	for i := range c.hops {
		bytes += c.hops[i].coming.Bytes + c.hops[i].held.Bytes
	}
	return bytes
}

// drained reports whether a class has nothing left to do. Its part of a queue that
// stays busy shrinks for ever, so a trace counts as nothing.
func (c *class) drained() bool {
	const traceBytes = 1e-6
	return len(c.flows) == 0 && c.pending.Bytes == 0 && c.onTheWay() < traceBytes
}

// retire forgets a class if it is drained.
func (e *engine) retire(c *class) bool {
	if !c.drained() {
		return false
	}
	if e.Recorder.Balance.InFlightBytes += c.onTheWay(); c.lane != nil {
		delete(e.byLane, c.lane)
	} else {
		delete(e.byRoute, c.route)
	}
	e.stale = true
	return true
}

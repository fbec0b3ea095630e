package aimd

import (
	"slices"

	"github.com/flowloom/flowloom/simulate/internal/flowlevel"
)

// A router is, as in the paper, one direction of a link with its buffer.
type router struct {
	*flowlevel.Queue
	hops    []*hop
	visited bool
	// inputBytes is what reached it in the last step.
	inputBytes float64
	calmAt     float64 // the end of its latest epoch
	tally
}

// A tally counts over the measurement.
type tally struct {
	epochs  float64
	exposed float64 // flows, summed over the epochs
	losses  float64 // halvings
}

// A hop is a class's passage through one router.
type hop struct {
	coming, held flowlevel.Load
	next         *hop
	data         bool // TCP's data, and not ACKs or datagrams
	class        *class
	router       *router
}

// sortRouters lists the routers in use so that traffic crosses its whole route in
// one step. Where routes form a cycle, some of it waits for the next step.
func (e *engine) sortRouters() {
	for _, r := range e.order {
		clear(r.hops)
		r.hops, r.visited = r.hops[:0], false
	}
	for _, c := range e.classes {
		for i := range c.hops {
			h := &c.hops[i]
			h.router.hops = append(h.router.hops, h)
		}
	}
	previous := e.order
	e.order, e.stale = make([]*router, 0, len(previous)), false
	for _, c := range e.classes {
		for i := range c.hops {
			e.visit(c.hops[i].router)
		}
	}
	for _, r := range previous {
		if !r.Idle() {
			e.visit(r)
		}
	}
	for _, wire := range e.ForegroundWires() {
		e.visit(&e.routers[wire])
	}
	slices.Reverse(e.order)
}

// visit appends a router to the order after all those that it feeds. The step from
// data to ACKs is left out, or two-way traffic would always form a cycle.
func (e *engine) visit(r *router) {
	if r.visited {
		return
	}
	r.visited = true
	for _, h := range r.hops {
		if h.next != nil && h.next.data == h.data {
			e.visit(h.next.router)
		}
	}
	e.order = append(e.order, r)
}

// serve moves a router's buffer by eq. 5, passes on each class's part of what it
// sends, and returns the bytes of the ACKs that enter the network beyond it.
func (e *engine) serve(r *router) (ackBytes float64) {
	var input flowlevel.Load
	for _, h := range r.hops {
		input = input.Plus(h.coming)
	}
	r.inputBytes = input.Bytes
	r.Serve(e.World, input)
	if r.Dropped > 0 {
		e.drop(r)
	}
	if r.Dropped > 0 && !e.linear || e.linear && e.saturated(r) {
		e.congest(r, input)
	}
	for _, h := range r.hops {
		out := h.coming
		if h.coming = (flowlevel.Load{}); r.Served < 1 || h.held.Bytes > 0 {
			all := out.Plus(h.held)
			out, h.held = all.Times(r.Served), all.Times(1-r.Served)
		}
		if h.next == nil || h.next.data != h.data {
			out = e.deliver(h, out)
			ackBytes += out.Bytes
		}
		if h.next != nil {
			h.next.coming = h.next.coming.Plus(out)
		}
	}
	return ackBytes
}

// drop takes a router's overflow from its classes, in proportion to their rates.
func (e *engine) drop(r *router) {
	for _, h := range r.hops {
		lost := h.coming.Times(r.Dropped)
		h.coming = h.coming.Times(1 - r.Dropped)
		e.Recorder.Balance.DroppedBytes += lost.Bytes
		if c := h.class; !h.data {
			c.acksLost += lost.Packets
		} else if lost.Packets > 0 {
			c.lost, c.congested = c.lost+lost.Packets, r
		}
	}
}

// deliver takes traffic out of the network after its last hop, and returns the ACKs that answer it.
func (e *engine) deliver(h *hop, out flowlevel.Load) (acks flowlevel.Load) {
	e.Recorder.Balance.DeliveredBytes += out.Bytes
	switch c := h.class; {
	case h.data:
		return e.TCP.ACKs(out.Packets)
	case c.lane != nil:
		e.Delivered(c.lane, out.Bytes)
	default:
		c.acksSent += out.Packets
	}
	return flowlevel.Load{}
}

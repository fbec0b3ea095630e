package ratenet

import (
	"math"

	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Path is the links from one node to another, and those that its replies take.
// It has none inside a router.
type Path struct {
	hops      []hop
	turn      int // the index of the first hop back
	narrowest int // of the first of the slowest hops there

	DelayS   float64 // propagation, there
	SPerByte float64 // transmission, summed over the links there
	First    float64 // bytes a second of the first link
	Slowest  float64 // bytes a second of the slowest link there
}

type hop struct {
	link *link
	feed *feed
}

// Paths are the two directions of a route.
type Paths struct {
	Forward, Reverse Path
}

const (
	// cachedRoutes bounds the memory of paths that no connection is using.
	cachedRoutes = 1 << 14
	// localBytesPerS is the rate of a path without links.
	localBytesPerS = 1e12
)

// Paths returns the paths of a route.
func (n *Network) Paths(r *setup.Route) *Paths {
	if paths := n.paths[r]; paths != nil {
		return paths
	}
	if len(n.paths) == cachedRoutes {
		clear(n.paths)
	}
	there, back := len(r.Forward), len(r.Reverse)
	hops := n.appendHops(n.appendHops(make([]hop, 0, 2*there+back), r.Forward), r.Reverse)
	hops = append(hops, hops[:there]...)
	paths := &Paths{newPath(hops[:there+back], there), newPath(hops[there:], back)}
	n.paths[r] = paths
	return paths
}

func (n *Network) appendHops(hops []hop, wires []int32) []hop {
	for i, w := range wires {
		turn := [2]int32{n.limiter(wires[:i], w), w}
		f := n.feeds[turn]
		if f == nil {
			f = &feed{limit: math.Inf(1)}
			if i > 0 {
				f.limit = n.links[turn[0]].capacity
			}
			n.feeds[turn] = f
		}
		hops = append(hops, hop{&n.links[w], f})
	}
	return hops
}

// limiter returns the wire that best bounds what those before it can bring to a
// wire: the last that is no faster, or else the slowest. It is -1 if there is none.
func (n *Network) limiter(before []int32, wire int32) int32 {
	limiter, limit := int32(-1), math.Inf(1)
	for _, w := range before {
		if capacity := n.links[w].capacity; capacity <= max(limit, n.links[wire].capacity) {
			limiter, limit = w, capacity
		}
	}
	return limiter
}

func newPath(hops []hop, turn int) Path {
	p := Path{hops: hops, turn: turn, First: localBytesPerS, Slowest: localBytesPerS}
	for i, h := range hops[:turn] {
		if i == 0 {
			p.First = h.link.capacity
		}
		if i == 0 || h.link.capacity < p.Slowest {
			p.narrowest, p.Slowest = i, h.link.capacity
		}
		p.DelayS += h.link.delayS
		p.SPerByte += h.link.sPerByte
	}
	return p
}

// TransitS returns how long a packet takes to get there when no queue is in its way.
func (p *Path) TransitS(packetBytes float64) float64 { return p.DelayS + packetBytes*p.SPerByte }

// BurstBytes returns how much can enter the path at once without congesting it.
func (p *Path) BurstBytes() float64 {
	if p.turn == 0 {
		return math.Inf(1)
	}
	return p.hops[p.narrowest].link.threshold
}

// Slack returns by how many packets a flow may run ahead of or behind its fluid, on the
// way that a window took.
func (n *Network) Slack(w *Window, bytesPerS float64) float64 {
	if w.path.turn == 0 {
		return math.Inf(1)
	}
	slowest := w.path.hops[w.path.narrowest].link
	return Earlier(n.slack(w.Grain, bytesPerS), n.slack(slowest.grain, Later(bytesPerS, slowest.capacity/mostMeeting)))
}

// mostMeeting is how many flows are taken to meet in a queue that is not saturated.
const mostMeeting = 16

// slack is [Network.Slack] at one link with the given [Window.Grain]. The errors of independent
// flows add as squares, so each has the tolerated part of the buffer times the root of its share of the link.
func (n *Network) slack(grain, bytesPerS float64) float64 {
	return n.tolerance * grain * math.Sqrt(bytesPerS)
}

// calmS is how long after an overflow a link still counts as one that drops.
const calmS = 1.0

// NeedsPackets reports whether a flow meets a link that drops, and whose buffer is so
// small that it matters when each of the flow's packets arrives.
func (n *Network) NeedsPackets(p *Path, bytesPerS float64) bool {
	for _, h := range p.hops[:p.turn] {
		if h.link.fullUntil >= n.now-calmS && n.slack(h.link.grain, bytesPerS) < 1 {
			return true
		}
	}
	return false
}

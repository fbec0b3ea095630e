package ratenet

import (
	"math"

	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Path is the links from one node to another. It has none inside a router.
type Path struct {
	hops     []hop
	DelayS   float64 // propagation
	SPerByte float64 // transmission, summed over the links
	Slowest  float64 // bytes a second
	Slots    float64 // the smallest buffer of a link with that rate, in packets
}

type hop struct {
	link *Link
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
	paths := n.paths[r]
	if paths == nil {
		if len(n.paths) == cachedRoutes {
			clear(n.paths)
		}
		paths = &Paths{n.path(r.Forward), n.path(r.Reverse)}
		n.paths[r] = paths
	}
	return paths
}

func (n *Network) path(wires []int32) Path {
	p := Path{hops: make([]hop, len(wires)), Slowest: localBytesPerS}
	before, limit := int32(-1), math.Inf(1)
	for i, w := range wires {
		turn := [2]int32{before, w}
		if n.feeds[turn] == nil {
			n.feeds[turn] = &feed{limit: limit}
		}
		p.hops[i] = hop{&n.links[w], n.feeds[turn]}
		wire := n.Wires[w]
		p.DelayS += wire.DelayS
		p.SPerByte += 1 / wire.BytesPerS
		if slots := float64(wire.BufferPackets); wire.BytesPerS < p.Slowest || wire.BytesPerS == p.Slowest && slots < p.Slots {
			p.Slowest, p.Slots = wire.BytesPerS, slots
		}
		before, limit = w, wire.BytesPerS
	}
	return p
}

// TransitS returns how long a packet takes along the path when no queue is in its way.
func (p *Path) TransitS(packetBytes float64) float64 { return p.DelayS + packetBytes*p.SPerByte }

package setup

import "slices"

// A Route is the wires from one node to another and back. The way back need not
// retrace the way there. Both are empty for a flow that stays inside a router.
// Connections between the same nodes may have different routes, so an engine groups
// them by ID and never by their ends.
type Route struct {
	ID               int // dense, in order of first use
	Src, Dst         int // indexes in Graph.Routers
	Forward, Reverse []int32
	PropagationS     float64 // there and back
}

// Route returns the route between two nodes that an entry of the scenario names.
// The same nodes always give the same *Route.
func (p *Problem) Route(src, dst string) *Route { return p.route(p.nodes[src], p.nodes[dst], 0) }

// A routeKey is a route's ends and, with ECMP, a hash of its wires.
type routeKey struct {
	src, dst int32
	wires    uint64
}

// route returns that of a flow with a [flows.Flow.PathKey], or nil if there is none.
func (p *Problem) route(src, dst int, pathKey uint64) *Route {
	if r, known := p.routes[routeKey{src: int32(src), dst: int32(dst)}]; known && !p.Graph.ECMP {
		return r
	}
	path, ok := p.paths.AppendFlowPath(p.path[:0], src, dst, pathKey)
	if !ok {
		return nil
	}
	there := len(path)
	p.path, _ = p.paths.AppendFlowPath(path, dst, src, pathKey) // links are duplex, so there is a way back
	return p.intern(src, dst, there)
}

// Reversed returns the route that goes there as r comes back.
func (p *Problem) Reversed(r *Route) *Route {
	p.path = append(append(p.path[:0], r.Reverse...), r.Forward...)
	return p.intern(r.Dst, r.Src, len(r.Reverse))
}

// intern returns the route whose wires are in p.path, the first so many on the way there.
func (p *Problem) intern(src, dst, there int) *Route {
	key := routeKey{src: int32(src), dst: int32(dst)}
	for i := 0; i < len(p.path) && p.Graph.ECMP; i++ {
		key.wires = (key.wires ^ key.wires>>31 + uint64(p.path[i]) + 1) * 0x9e3779b97f4a7c15
	}
	if r, known := p.routes[key]; known {
		return r
	}
	wires := slices.Clone(p.path)
	r := &Route{ID: len(p.routes), Src: src, Dst: dst, Forward: wires[:there:there], Reverse: wires[there:]}
	for _, w := range wires {
		r.PropagationS += p.Wires[w].DelayS
	}
	p.routes[key] = r
	return r
}

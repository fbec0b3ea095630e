package setup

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
func (p *Problem) Route(src, dst string) *Route { return p.route(p.nodes[src], p.nodes[dst]) }

// route returns nil if there is none.
func (p *Problem) route(src, dst int) *Route {
	key := [2]int32{int32(src), int32(dst)}
	if r, known := p.routes[key]; known {
		return r
	}
	var buffer [32]int32
	path, ok := p.paths.AppendPath(buffer[:0], src, dst)
	if !ok {
		return nil
	}
	there := len(path)
	path, _ = p.paths.AppendPath(path, dst, src) // links are duplex, so there is a way back
	wires := append([]int32(nil), path...)
	r := &Route{ID: len(p.routes), Src: src, Dst: dst, Forward: wires[:there:there], Reverse: wires[there:]}
	for _, w := range wires {
		r.PropagationS += p.Wires[w].DelayS
	}
	p.routes[key] = r
	return r
}

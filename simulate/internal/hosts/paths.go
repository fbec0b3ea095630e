package hosts

import (
	"math"

	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// atEnd follows the last wire of each path in Hosts.paths.
const atEnd = -1

// A path is one direction of a route. A packet on it knows only its place in Hosts.paths,
// so that passing a router does not touch its connection.
type path struct {
	first   int32
	slowest float64 // bytes a second; 0 until the route is first used
}

func (h *Hosts) pathsOf(route *setup.Route) *[2]path {
	if missing := route.ID + 1 - len(h.routes); missing > 0 {
		h.routes = append(h.routes, make([][2]path, missing)...)
	}
	both := &h.routes[route.ID]
	if both[0].slowest > 0 {
		return both
	}
	for side, wires := range [2][]int32{route.Forward, route.Reverse} {
		both[side] = path{int32(len(h.paths)), math.Inf(1)}
		h.paths = append(append(h.paths, wires...), atEnd)
		for _, wire := range wires {
			both[side].slowest = min(both[side].slowest, h.p.Wires[wire].BytesPerS)
		}
	}
	return both
}

// transitS returns how long a packet takes from a place on a path to its end, without queues.
func (h *Hosts) transitS(hop int32, bytes uint16) (seconds float64) {
	for ; h.paths[hop] != atEnd; hop++ {
		w := &h.p.Wires[h.paths[hop]]
		seconds += w.DelayS + float64(bytes)/w.BytesPerS
	}
	return seconds
}

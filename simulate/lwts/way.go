package lwts

import "github.com/flowloom/flowloom/simulate/internal/setup"

// A burst is at most maxBurst packets, and fills no buffer on its way by more than
// one part in burstsPerBuffer.
const (
	maxBurst        = 16
	burstsPerBuffer = 16
)

// A stretch is a part of a path that no other traffic joins after its first wire.
type stretch struct {
	wires []int32
	next  *stretch // nil at the client
}

// A way is one direction of a route, as the sources on it see it.
type way struct {
	start          stretch
	secondsPerByte float64 // 1/r
	burst          int64   // packets that a source sends at once
	back           float64 // what an ACK would take to return, if it met no queue
}

// waysOf returns a route's way there and its way back.
func (e *engine) waysOf(route *setup.Route) *[2]way {
	for len(e.ways) <= route.ID {
		e.ways = append(e.ways, nil)
	}
	if e.ways[route.ID] == nil {
		e.ways[route.ID] = &[2]way{e.newWay(route.Forward, route.Reverse), e.newWay(route.Reverse, route.Forward)}
	}
	return e.ways[route.ID]
}

func (e *engine) newWay(path, pathBack []int32) way {
	w := way{start: e.stretchAt(path), burst: maxBurst}
	for _, wire := range path {
		w.secondsPerByte = max(w.secondsPerByte, 1/e.Wires[wire].BytesPerS)
		w.burst = min(w.burst, int64(max(e.Wires[wire].BufferPackets/burstsPerBuffer, 1)))
	}
	if e.SourceMbps > 0 {
		w.secondsPerByte, w.burst = 8/(e.SourceMbps*1e6), 1
	}
	for _, wire := range pathBack {
		w.back += e.Network.Transit(wire, e.TCP.HeaderBytes)
	}
	return w
}

// stretchAt cuts a path into stretches, and returns the first.
func (e *engine) stretchAt(path []int32) stretch {
	for i := 1; i < len(path); i++ {
		if !e.SoleFed[path[i]] {
			return stretch{path[:i], new(e.stretchAt(path[i:]))}
		}
	}
	return stretch{wires: path}
}

package lwts

import "github.com/flowloom/flowloom/simulate/internal/setup"

// A burst is at most maxBurst packets, and fills no buffer on its way by more than
// one part in burstsPerBuffer.
const (
	maxBurst        = 16
	burstsPerBuffer = 16
)

// A way is one direction of a route, as the sources on it see it.
type way struct {
	stretches      [][]int32 // the path, cut before each wire where other traffic joins
	secondsPerByte float64   // 1/r
	burst          int64     // packets that a source sends at once
	back           float64   // what an ACK would take to return, if it met no queue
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
	w := way{burst: maxBurst}
	from := 0
	for i, wire := range path {
		if i > 0 && !e.SoleFed[wire] {
			w.stretches, from = append(w.stretches, path[from:i]), i
		}
		w.secondsPerByte = max(w.secondsPerByte, 1/e.Wires[wire].BytesPerS)
		w.burst = min(w.burst, int64(max(e.Wires[wire].BufferPackets/burstsPerBuffer, 1)))
	}
	w.stretches = append(w.stretches, path[from:])
	if e.SourceMbps > 0 {
		w.secondsPerByte, w.burst = 8/(e.SourceMbps*1e6), 1
	}
	for _, wire := range pathBack {
		w.back += e.Network.Transit(wire, e.TCP.HeaderBytes)
	}
	return w
}

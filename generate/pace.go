package generate

import (
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/topology"
)

// mostLag is how far a connection with the trace's path may fall behind its schedule on a longer one.
const mostLag = 500 * time.Millisecond

// roundTrips caches the propagation delay between routers, there and back.
type roundTrips struct {
	graph  *topology.Graph
	routes *topology.Routes
	from   [][]time.Duration // by source, then by destination; 0 until it is asked for
}

func newRoundTrips(g *topology.Graph) *roundTrips {
	return &roundTrips{g, topology.NewRoutes(g), make([][]time.Duration, len(g.Routers))}
}

func (r *roundTrips) between(routers [2]int32) time.Duration {
	src, dst := int(routers[0]), int(routers[1])
	if r.from[src] == nil {
		r.from[src] = make([]time.Duration, len(r.from))
	}
	if r.from[src][dst] == 0 {
		path, _ := r.routes.AppendPath(nil, src, dst)
		path, _ = r.routes.AppendPath(path, dst, src)
		for _, link := range path {
			r.from[src][dst] += r.graph.Links[link].Delay
		}
	}
	return r.from[src][dst]
}

// crossings returns how often one exchange of a run waits for a message to cross the path.
// A sender of datagrams waits only for an answer.
func crossings(r *flows.Run, transport flows.Transport) time.Duration {
	both := r.Total.Request > 0 && r.Total.Response > 0
	switch {
	case both && !r.Total.Concurrent:
		return 2
	case both, transport == flows.Stream && r.Total.Request+r.Total.Response > 0:
		return 1
	}
	return 0
}

// keepPace keeps a connection of many exchanges to its schedule on a path that is longer than
// the one it had. A replay can add delay but cannot take any away, and 20,000 exchanges
// measured at 1 ms would carry a fortieth of their load at 40 ms.
//
// The added delay comes out of the pauses. Where it would take over half of a run's time, the
// run gets fewer and larger exchanges, as if the application pipelined them. It reports
// whether the connection needed this: one that falls behind by less than mostLag does not.
func keepPace(runs []flows.Run, transport flows.Transport, own, path time.Duration) bool {
	var lag float64
	for i := range runs {
		lag += float64(runs[i].Count) * float64(crossings(&runs[i], transport)*(path-own)/2)
	}
	if lag <= float64(mostLag) {
		return false
	}
	var owed time.Duration
	for i := range runs {
		r := &runs[i]
		x, each := &r.Total, crossings(r, transport)
		pauses, crossing := x.ServerPause+x.ClientPause, time.Duration(r.Count)*each*own/2
		if each > 0 {
			r.Count = min(r.Count, max(int64((pauses+crossing)/(each*path)), 1))
		}
		owed += time.Duration(r.Count)*each*path/2 - crossing
		taken := min(owed, pauses)
		fromServer := time.Duration(float64(taken) * ratio(float64(x.ServerPause), float64(pauses)))
		x.ServerPause, x.ClientPause, owed = x.ServerPause-fromServer, x.ClientPause-(taken-fromServer), owed-taken
	}
	return true
}

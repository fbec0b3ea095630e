package topology

import (
	"slices"
	"time"
)

const (
	kbps = 1e3
	mbps = 1e6
	gbps = 1e9
)

// BuiltIn returns the names that Load accepts in place of a file.
func BuiltIn() []string { return []string{"abilene", "campus", "dumbbell"} }

// builtIn returns the graph of that name, or nil.
func builtIn(name string) *Graph {
	switch name {
	case "abilene":
		return Abilene()
	case "campus":
		return Campus()
	case "dumbbell":
		return Dumbbell()
	}
	return nil
}

// Abilene returns the Internet2 backbone of April 2003: 12 routers and 15 links.
//
// The capacities and OSPF weights are Internet2's, as Yin Zhang published them
// with his traffic matrices, and the routers are named as in SNDlib. A delay is
// that of fibre along the great circle between the two cities.
func Abilene() *Graph {
	g := &Graph{Name: "abilene"}
	for _, r := range []struct {
		name string
		at   Position
	}{
		{"ATLAM5", Position{33.75, -84.39}},
		{"ATLAng", Position{33.75, -84.39}},
		{"CHINng", Position{41.88, -87.63}},
		{"DNVRng", Position{39.74, -104.99}},
		{"HSTNng", Position{29.76, -95.37}},
		{"IPLSng", Position{39.77, -86.16}},
		{"KSCYng", Position{39.10, -94.58}},
		{"LOSAng", Position{34.05, -118.24}},
		{"NYCMng", Position{40.71, -74.01}},
		{"SNVAng", Position{37.37, -122.04}},
		{"STTLng", Position{47.61, -122.33}},
		{"WASHng", Position{38.91, -77.04}},
	} {
		g.Routers = append(g.Routers, Router{Name: r.name, Access: true, Position: &r.at})
	}
	const oc192, oc48 = 9920 * mbps, 2480 * mbps
	index := g.Index()
	for _, l := range []struct {
		a, b        string
		bps, weight float64
	}{
		{"ATLAM5", "ATLAng", oc192, 1},
		{"ATLAng", "HSTNng", oc192, 1176},
		{"ATLAng", "IPLSng", oc48, 587},
		{"ATLAng", "WASHng", oc192, 846},
		{"CHINng", "IPLSng", oc192, 260},
		{"CHINng", "NYCMng", oc192, 700},
		{"DNVRng", "KSCYng", oc192, 639},
		{"DNVRng", "SNVAng", oc192, 1295},
		{"DNVRng", "STTLng", oc192, 2095},
		{"HSTNng", "KSCYng", oc192, 902},
		{"HSTNng", "LOSAng", oc192, 1893},
		{"IPLSng", "KSCYng", oc192, 548},
		{"LOSAng", "SNVAng", oc192, 366},
		{"NYCMng", "WASHng", oc192, 233},
		{"SNVAng", "STTLng", oc192, 861},
	} {
		a, b := index[l.a], index[l.b]
		delay := fibreDelay(*g.Routers[a].Position, *g.Routers[b].Position)
		g.AddDuplex(Link{From: a, To: b, Bps: l.bps, Delay: delay, Weight: l.weight})
	}
	return g
}

// Campus returns a campus network with the counts of Li 5.7.2: 18 routers, 10 of
// them access routers, and 23 links, of which two carry no traffic.
//
// A core at 100 Mb/s joins a server network at 100 Mb/s, an east network at
// 50 Mb/s and a west network at 20 Mb/s. Li's text names the last two speeds; the
// wiring, the other speeds and the delays are ours.
func Campus() *Graph {
	const near, far = time.Millisecond, 5 * time.Millisecond
	g := named("campus",
		[]string{"server1", "server2", "east3", "east4", "east5", "east6", "east7", "west1", "west3", "west4"},
		[]string{"core1", "core2", "core3", "gate-east", "gate-west", "east1", "east2", "west2"})
	g.join(100*mbps, far, "core1", "core2", "core3", "core1", "gate-east", "gate-west", "core2")
	g.join(100*mbps, near, "core3", "server1", "server2")
	g.join(50*mbps, far, "east1", "gate-east", "east2")
	g.join(50*mbps, near, "east3", "east1", "east2", "east4", "east3", "east5")
	g.join(50*mbps, near, "east4", "east6", "east7")
	g.join(20*mbps, far, "west1", "gate-west", "west2")
	g.join(20*mbps, near, "west1", "west2", "west3", "west4", "west2")
	return g
}

// Dumbbell returns two access routers on each side of a bottleneck of 100 Mb/s
// and 20 ms. The access links have 1 Gb/s and 1 ms.
func Dumbbell() *Graph {
	g := named("dumbbell", []string{"left1", "left2", "right1", "right2"}, []string{"left", "right"})
	g.join(100*mbps, 20*time.Millisecond, "left", "right")
	g.join(gbps, time.Millisecond, "left1", "left", "left2")
	g.join(gbps, time.Millisecond, "right1", "right", "right2")
	return g
}

// named returns a graph of access and transit routers, with no links yet.
func named(name string, access, transit []string) *Graph {
	g := &Graph{Name: name}
	for i, router := range slices.Concat(access, transit) {
		g.Routers = append(g.Routers, Router{Name: router, Access: i < len(access)})
	}
	return g
}

// join links each router of a walk to the next.
func (g *Graph) join(bps float64, delay time.Duration, walk ...string) {
	index := g.Index()
	for i := 1; i < len(walk); i++ {
		g.AddDuplex(Link{From: index[walk[i-1]], To: index[walk[i]], Bps: bps, Delay: delay, Weight: 1})
	}
}

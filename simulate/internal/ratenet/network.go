// Package ratenet is a network of drop-tail queues that carries windows of packets,
// as fluid or whole, with the event loop that drives it. The rtcp and constant
// engines differ only in the senders that they put on it.
//
// Equations and sections are those of Li, "Background Traffic Modeling for Large-Scale
// Network Simulation". Times are seconds from the start of the simulation.
package ratenet

import (
	"cmp"
	"math/rand/v2"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Network is the state of one run.
type Network struct {
	Loop
	Rand *rand.Rand

	tolerance float64
	links     []link
	feeds     map[[2]int32]*feed // by the limiting wire, or -1, and the wire fed
	paths     map[*setup.Route]*Paths
	halves    Pool[openHalf]
	single    Load // scratch: a foreground packet
}

// New returns a network with the scenario's UDP sources and no connections.
func New(p *setup.Problem) *Network {
	n := &Network{
		Loop: NewLoop(p), Rand: p.Rand("rate windows", 0), tolerance: cmp.Or(p.RTCP.Tolerance, simulate.DefaultRTCPTolerance),
		links: make([]link, len(p.Wires)), feeds: map[[2]int32]*feed{}, paths: map[*setup.Route]*Paths{},
	}
	for i, wire := range p.Wires {
		n.links[i] = newLink(wire, float64(p.TCP.PacketBytes()))
	}
	// A transfer's share of a full link hangs on who loses a few packets, and whole packets
	// among fluid get up to twice or half their due. So such a link falls back to whole packets.
	for _, f := range p.Foreground {
		for _, wire := range p.Route(f.Src, f.Dst).Forward {
			n.links[wire].contested = n.links[wire].contested || f.Bytes > 0
		}
	}
	m := &meter{net: n}
	n.Add(m, m.plan())
	n.startUDP()
	return n
}

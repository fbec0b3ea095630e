package export

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/topology"
)

// WriteTopology writes the second file of a format that [Format.HasTopologyFile].
// The graph is that of [Options.Topology], which is nil for measured flows.
func WriteTopology(w io.Writer, g *topology.Graph, format Format) error {
	j := &job{info: format.info(), out: bufio.NewWriter(w)}
	if j.info.topology == nil {
		return fmt.Errorf("the %s format has no topology file", format)
	}
	if g == nil {
		g = MeasuredLink()
	}
	hosts, err := attachHosts(newNetwork(g))
	if err != nil {
		return err
	}
	j.info.topology(j, hosts)
	return j.out.Flush()
}

// A hostNetwork is a network for simulators in which only hosts send, and a host has
// one link. Each access router gets two, one for the sources of flows and one for
// their destinations, so that a flow can stay within a router. Hosts are numbered
// from 0, and the routers follow them in order.
type hostNetwork struct {
	hosts, nodes int
	firstHost    []int // by router; -1 for one without hosts
	links        []topology.Link
}

// hostDelay is the delay of a host's link. Its capacity is the sum of its router's,
// so it is no bottleneck.
const hostDelay = time.Microsecond

func attachHosts(n *network) (*hostNetwork, error) {
	h := &hostNetwork{hosts: 2 * len(n.AccessRouters()), firstHost: make([]int, len(n.Routers))}
	h.nodes = h.hosts + len(n.Routers)
	capacity := make([]float64, len(n.Routers))
	core := n.duplexLinks()
	for _, link := range core {
		capacity[link.From] += link.Bps
		capacity[link.To] += link.Bps
	}
	for i, router := range n.Routers {
		if h.firstHost[i] = -1; router.Access {
			h.firstHost[i] = len(h.links)
			for range 2 {
				h.links = append(h.links, topology.Link{From: len(h.links), To: h.hosts + i, Bps: capacity[i], Delay: hostDelay})
			}
		}
	}
	for _, link := range core {
		link.From, link.To = h.hosts+link.From, h.hosts+link.To
		h.links = append(h.links, link)
	}
	for _, link := range h.links {
		if !(link.Bps >= 1 && link.Bps < math.MaxInt64) {
			return nil, fmt.Errorf("%s: a capacity of %g b/s is out of the simulator's range", n.Name, link.Bps)
		}
	}
	return h, nil
}

// A transfer is the payload of one direction, from host to host.
type transfer struct {
	src, dst int
	port     uint16 // at the destination
	bytes    int64
	start    flows.Time
}

// transfers calls visit with the transfers of a flow, of at most mostBytes each. The
// pieces of a larger one start together, which keeps the order of starts.
func (h *hostNetwork) transfers(s *simulation, f *flows.Flow, mostBytes int64, visit func(transfer) error) error {
	src, dst := h.firstHost[s.index[f.SrcRouter]], h.firstHost[s.index[f.DstRouter]]
	if src < 0 || dst < 0 {
		return fmt.Errorf("the schedule was placed on another topology: %q and %q are not both access routers of %s", f.SrcRouter, f.DstRouter, s.Name)
	}
	for d := range directions(f) {
		t := transfer{src: src, dst: dst + 1, port: d.dst.Port(), start: d.start}
		if d.reverse {
			t.src, t.dst = t.dst, t.src
		}
		n := ceilDiv(d.payload(), mostBytes)
		if n > maxPieces {
			return refuse(f, SizeLimit, "its %d bytes would need more than %d transfers", d.bytes, maxPieces)
		}
		for i := range n {
			t.bytes = share(d.payload(), i, n)
			if err := visit(t); err != nil {
				return err
			}
		}
	}
	return nil
}

// writeTransfers calls write with every transfer, and warns of the flows that have none.
func (j *job) writeTransfers(s *simulation, h *hostNetwork, mostBytes int64, write func(transfer) error) error {
	empty := 0
	err := j.each(s.flows, func(f *flows.Flow) error {
		before := j.summary.Records
		err := h.transfers(s, f, mostBytes, write)
		if j.summary.Records == before {
			empty++
		}
		return err
	})
	if empty > 0 {
		j.warnf("%d of %d flows carry no payload, and were left out", empty, j.summary.Flows)
	}
	return err
}

func (j *job) hostSimulation() (*simulation, *hostNetwork, error) {
	s, err := j.simulation()
	if err != nil {
		return nil, nil, err
	}
	h, err := attachHosts(s.network)
	return s, h, err
}

// writeHPCCFlows writes the flow file of the ns-3 simulator of Li et al., "HPCC: High
// Precision Congestion Control": a count, then "src dst priority port bytes start".
// It reads the count and the sizes into 32 bits, and needs the starts in order.
func writeHPCCFlows(j *job) error {
	const priorityGroup = 3 // that of the simulator's own traffic generator
	s, h, err := j.hostSimulation()
	if err != nil {
		return err
	}
	count := int64(0)
	err = j.table.Each(func(f *flows.Flow) error {
		for d := range directions(f) {
			count += ceilDiv(d.payload(), math.MaxUint32)
		}
		if count > math.MaxUint32 {
			return refuse(f, SizeLimit, "the file cannot hold more than %d transfers", uint32(math.MaxUint32))
		}
		return nil
	})
	if err != nil {
		return err
	}
	j.printf("%d\n", count)
	return j.writeTransfers(s, h, math.MaxUint32, func(t transfer) error {
		b := appendInts(j.out.AvailableBuffer(), ' ', int64(t.src), int64(t.dst), priorityGroup, int64(t.port), t.bytes)
		b = appendSeconds(append(b, ' '), int64(t.start), 9)
		return j.record(append(b, '\n')[1:])
	})
}

// writeHPCCTopology writes "nodes switches links", the switches' numbers, and then
// "a b rate delay error-rate" for each link.
func writeHPCCTopology(j *job, h *hostNetwork) {
	j.printf("%d %d %d\n%d", h.nodes, h.nodes-h.hosts, len(h.links), h.hosts)
	for node := h.hosts + 1; node < h.nodes; node++ {
		j.printf(" %d", node)
	}
	j.printf("\n")
	for _, link := range h.links {
		j.printf("%d %d %.0fbps %dns 0\n", link.From, link.To, link.Bps, link.Delay.Nanoseconds())
	}
}

// writeParsimonFlows writes what read_flows of the parsimon-utils crate takes.
func writeParsimonFlows(j *job) error {
	s, h, err := j.hostSimulation()
	if err != nil {
		return err
	}
	j.printf("[")
	err = j.writeTransfers(s, h, math.MaxInt64, func(t transfer) error {
		return j.record(fmt.Appendf(j.out.AvailableBuffer(), `%s{"id":%d,"src":%d,"dst":%d,"size":%d,"start":%d}`,
			beforeElement(j.summary.Records), j.summary.Records, t.src, t.dst, t.bytes, t.start))
	})
	j.printf("\n]\n")
	return err
}

// writeParsimonTopology writes that crate's TopologySpec, in bits a second and nanoseconds.
func writeParsimonTopology(j *job, h *hostNetwork) {
	j.printf(`{"nodes":[`)
	for node := range h.nodes {
		kind := "Host"
		if node >= h.hosts {
			kind = "Switch"
		}
		j.printf(`%s{"id":%d,"kind":%q}`, beforeElement(int64(node)), node, kind)
	}
	j.printf("\n],\"links\":[")
	for i, link := range h.links {
		j.printf(`%s{"a":%d,"b":%d,"bandwidth":%.0f,"delay":%d}`, beforeElement(int64(i)), link.From, link.To, link.Bps, link.Delay.Nanoseconds())
	}
	j.printf("\n]}\n")
}

// beforeElement returns what precedes element i of a JSON array with one on each line.
func beforeElement(i int64) string {
	if i == 0 {
		return "\n"
	}
	return ",\n"
}

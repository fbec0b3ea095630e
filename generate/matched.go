package generate

import (
	"context"
	"slices"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/model"
)

// A crowd is the hosts and pairs of a matched schedule, over all of its populations.
type crowd struct {
	hosts []host
	pairs []pair
}

type host struct {
	router  int32
	cluster int16
	ipv6    bool
}

// The directions of a pair's traffic, which also index its hosts by sender.
const (
	up   = 0 // from the client
	down = 1
)

type pair struct {
	hosts [2]int32   // the client and the server
	bytes [2]float64 // up and down, over the whole schedule
	// active is set if the pair has a flow in the schedule.
	active bool
}

// matched makes the schedule twice. The first time it only weighs what each pair
// sends, so that the hosts can be placed; the second time it writes the same flows.
func (j *job) matched(ctx context.Context) error {
	var c crowd
	var sources []*source
	lanes := 1
	for i := range j.model.Populations {
		s, err := newSource(j, &j.model.Populations[i], hash(j.seed, uint64(i)), &c)
		if err != nil {
			return err
		}
		sources, lanes = append(sources, s), max(lanes, s.lanes)
	}
	// Placing may give every host a twin.
	plan, err := newAddressPlan(2*float64(lanes)*float64(len(c.hosts)), j.seed)
	if err != nil {
		return err
	}
	const weighing = 0.3 // of the work
	for i, s := range sources {
		reached := func(seconds float64) { j.report(weighing * (float64(i) + seconds/j.Seconds) / float64(len(sources))) }
		if err := s.weigh(ctx, c.pairs, reached); err != nil {
			return err
		}
	}
	if err := place(ctx, &c, j.net, j.seed); err != nil {
		return err
	}
	j.prepared = weighing
	var f flows.Flow
	return merge(ctx, sources, func(s *source, p *piece) error {
		j.describe(&f, &c, plan, s, p)
		return j.emit(ctx, &f)
	})
}

// merge visits the pieces of all the sources in order of start.
func merge(ctx context.Context, sources []*source, visit func(*source, *piece) error) error {
	var open []*cursor
	for _, s := range sources {
		if c := s.open(false); c.next(ctx) {
			open = append(open, c)
		}
	}
	for len(open) > 0 {
		first := 0
		for i, c := range open {
			if c.piece.start < open[first].piece.start {
				first = i
			}
		}
		c := open[first]
		if err := visit(c.source, &c.piece); err != nil {
			return err
		}
		if !c.next(ctx) {
			open = slices.Delete(open, first, first+1)
		}
	}
	return ctx.Err()
}

// describe makes a flow record of a piece.
func (j *job) describe(f *flows.Flow, c *crowd, plan addressPlan, s *source, p *piece) {
	cell, ends := s.cells[p.cell].Cell, c.pairs[p.pair].hosts
	if p.reversed {
		ends[0], ends[1] = ends[1], ends[0]
	}
	src, dst, lane := c.hosts[ends[0]], c.hosts[ends[1]], uint64(p.lane)*uint64(len(c.hosts))
	*f = flows.Flow{
		Start: instant(p.start), SrcIP: plan.address(lane+uint64(ends[0]), src.ipv6), DstIP: plan.address(lane+uint64(ends[1]), dst.ipv6),
		SrcRouter: j.net.Graph.Routers[src.router].Name, DstRouter: j.net.Graph.Routers[dst.router].Name,
		SrcCluster: j.label(int(src.cluster)), DstCluster: j.label(int(dst.cluster)),
	}
	f.Bytes, f.RevBytes = s.size(p, 0), s.size(p, 1)
	f.Packets, f.RevPackets = packets(f.Bytes, cell.PacketBytes[0]), packets(f.RevBytes, cell.PacketBytes[1])
	if f.Packets+f.RevPackets != 1 {
		f.Duration = instant(p.end).Sub(f.Start)
	}

	service := cell.Services[s.cells[p.cell].services.at(evenly(s.seed, p.slot, serviceStride))]
	f.Proto, f.SrcPort, f.DstPort = uint8(service[0]), uint16(service[1]), uint16(service[2])
	if f.Proto == flows.TCP || f.Proto == flows.UDP {
		n := hash(s.seed, uint64(p.pair))>>1 + p.serial // no 5-tuple comes again soon
		if f.SrcPort == 0 {
			f.SrcPort = ephemeralPort(n)
		}
		if f.DstPort == 0 {
			f.DstPort = ephemeralPort(n + hash(s.seed, uint64(ends[1]))>>48)
		}
	}
	if f.Proto == flows.TCP {
		f.Flags, f.RevFlags = p.flags(cell, 0), p.flags(cell, 1)
	}
}

// packets returns the number of packets of about a size, or of full ones if it is 0.
func packets(bytes int64, size float64) int64 {
	if size == 0 || bytes == 0 {
		return (bytes + packetBytes - 1) / packetBytes
	}
	return max(min(int64(float64(bytes)/size+0.5), bytes/leastPacketBytes), 1)
}

// flags returns the cell's for one direction, without those that the schedule's ends cut off.
func (p *piece) flags(cell *model.Cell, way int) flows.TCPFlags {
	flags := flows.TCPFlags(cell.Flags[way])
	if p.headless {
		flags &^= flows.SYN
	}
	if p.tailless {
		flags &^= flows.FIN | flows.RST
	}
	return flags
}

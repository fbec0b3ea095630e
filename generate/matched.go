package generate

import (
	"context"
	"net/netip"
	"slices"

	"github.com/flowloom/flowloom/flows"
)

// matched passes over the schedule twice. The first pass sums the bytes of each pair of
// hosts and writes nothing, so that the hosts can be placed. The second writes the same flows.
func (j *job) matched(ctx context.Context) error {
	w := writer{job: j, roundTrips: newRoundTrips(j.net.Graph)}
	defer func() { j.KeptPace = w.runs.paced }()
	sources, err := j.populate(&w.population)
	if err != nil {
		return err
	}
	replicas := 1
	for _, s := range sources {
		replicas = max(replicas, s.replicas)
	}
	w.firstStandIn = uint64(replicas) * uint64(len(w.hosts))
	if w.addresses, err = newAddressPlan(float64(w.firstStandIn+standIns), j.Seed); err != nil {
		return err
	}
	const firstPass = 0.3 // of the work
	for i, s := range sources {
		reached := func(seconds float64) { j.report(firstPass * (float64(i) + seconds/j.Seconds) / float64(len(sources))) }
		if err := s.sumBytes(ctx, w.pairs, reached); err != nil {
			return err
		}
	}
	j.prepared = firstPass
	if err := place(ctx, &w.population, j.net, j.Seed); err != nil {
		return err
	}
	write := func(f *flow) error { return w.write(ctx, f) }
	if j.Series == nil && !(j.MeetMatrix && w.matrixError(j.net) > matrixTolerance) {
		return merge(ctx, sources, write)
	}
	steering := newSteering(j, write)
	err = merge(ctx, sources, func(f *flow) error {
		f.routers = w.routersOf(f)
		return steering.add(f)
	})
	if err != nil {
		return err
	}
	return steering.flush(j.Seconds)
}

// merge visits the flows of all the sources in order of start.
func merge(ctx context.Context, sources []*source, visit func(*flow) error) error {
	var open []*stream
	for _, s := range sources {
		if c := s.open(false); c.next(ctx) {
			open = append(open, c)
		}
	}
	for len(open) > 0 {
		first := 0
		for i, c := range open {
			if c.flow.start < open[first].flow.start {
				first = i
			}
		}
		if err := visit(&open[first].flow); err != nil {
			return err
		}
		if !open[first].next(ctx) {
			open = slices.Delete(open, first, first+1)
		}
	}
	return ctx.Err()
}

// A writer makes the schedule's rows, once the population is placed.
type writer struct {
	*job
	population
	addresses    addressPlan
	firstStandIn uint64 // the first number after those of the hosts and their replicas
	row          flows.Flow
	runs         runBuffer
	roundTrips   *roundTrips
}

// ends returns a flow's source and destination.
func (p *population) ends(f *flow) [2]int32 {
	ends := p.pairs[f.pair].hosts
	if f.reversed {
		ends[0], ends[1] = ends[1], ends[0]
	}
	return ends
}

func (p *population) routersOf(f *flow) [2]int32 {
	ends := p.ends(f)
	return [2]int32{p.hosts[ends[0]].router, p.hosts[ends[1]].router}
}

func (w *writer) write(ctx context.Context, f *flow) error {
	row, ends := &w.row, w.ends(f)
	row.SrcIP, row.SrcRouter, row.SrcCluster = w.endpoint(f, ends[0], 0)
	row.DstIP, row.DstRouter, row.DstCluster = w.endpoint(f, ends[1], 1)

	c := &f.source.cells[f.cell]
	service := c.Services[f.service]
	row.Proto, row.SrcPort, row.DstPort = uint8(service[0]), uint16(service[1]), uint16(service[2])
	if row.Proto == flows.TCP || row.Proto == flows.UDP {
		key := hash(hash(f.source.seed, uint64(f.pair)), uint64(f.replica))
		if row.SrcPort == 0 {
			row.SrcPort = clientPort(row.Proto, key, f.serial)
		}
		if row.DstPort == 0 {
			row.DstPort = clientPort(row.Proto, hash(key, 0), f.serial)
		}
	}
	row.Flags, row.RevFlags = f.flags(0), f.flags(1)

	size := f.size()
	row.Connection = flows.Connection{}
	if c.Pattern != nil {
		if !f.moved {
			f.routers = w.routersOf(f)
		}
		row.Connection = w.runs.connection(f, &size, w.Paths, w.roundTrips.between(f.routers))
	}
	row.Bytes, row.RevBytes, row.Packets, row.RevPackets = size.bytes[0], size.bytes[1], size.packets[0], size.packets[1]
	row.Start, row.Duration = instant(f.start), 0
	if row.Packets+row.RevPackets != 1 || f.headless && c.Pattern != nil {
		row.Duration = instant(f.end).Sub(row.Start)
	}
	return w.emit(ctx, row)
}

// standIns is the number of addresses that are kept for stand-in hosts.
const standIns = 1 << 22

// endpoint describes one end of a flow. On a router other than its own, a host has a
// stand-in: an address of that router's, of the same cluster, and always the same.
func (w *writer) endpoint(f *flow, index int32, end int) (_ netip.Addr, router string, cluster int16) {
	h, routers := w.hosts[index], w.net.Graph.Routers
	number := uint64(f.replica)*uint64(len(w.hosts)) + uint64(index)
	if f.moved && f.routers[end] != h.router {
		h.router = f.routers[end]
		each, clusters := uint64(standIns/len(routers)), uint64(len(w.model.Clusters))
		number = w.firstStandIn + uint64(h.router)*each + hash(w.Seed, number)%(each/clusters)*clusters + uint64(h.cluster)
	}
	return w.addresses.address(number, h.ipv6), routers[h.router].Name, w.label(int(h.cluster))
}

package features

import (
	"context"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/flowloom/flowloom/flows"
)

// Options choose which flows count.
type Options struct {
	// TCPOnly takes the flows as Li does: TCP alone, with no flow set apart as a probe.
	TCPOnly bool
}

// Covers reports whether the flow counts.
func (o Options) Covers(f *flows.Flow) bool { return !o.TCPOnly || f.Proto == flows.TCP }

// Extract returns the hosts of a flow table in order of address. It reads the table
// once, in memory that follows the number of hosts and of pairs of hosts.
func Extract(ctx context.Context, table flows.Table, opts Options) ([]Host, error) {
	t := tally{index: map[netip.Addr]uint32{}, pairs: map[uint64]pair{}}
	var f flows.Flow
	for batch, err := range table {
		if err != nil {
			return nil, err
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		for i := range batch.Len() {
			if batch.Load(i, &f); opts.Covers(&f) {
				t.add(&f, !opts.TCPOnly && f.SrcIP != f.DstIP && IsProbe(&f))
			}
		}
	}
	return t.finish(), nil
}

type tally struct {
	index map[netip.Addr]uint32
	hosts []Host
	pairs map[uint64]pair // by the two indexes, the lower one in the high half
}

// A pair is what two hosts did to each other. Side 0 is the host with the lower index.
type pair struct {
	ports [2]uint64 // a bit for each port, hashed, that the side probed
	talks bool      // some flow was no probe
}

func (t *tally) host(addr netip.Addr) uint32 {
	i, ok := t.index[addr]
	if !ok {
		i = uint32(len(t.hosts))
		t.index[addr] = i
		t.hosts = append(t.hosts, Host{Addr: addr})
	}
	return i
}

func (t *tally) add(f *flows.Flow, probe bool) {
	s, d := t.host(f.SrcIP), t.host(f.DstIP)
	src, dst := &t.hosts[s], &t.hosts[d]
	src.Counts.add(Counts{Flows: 1, SentBytes: f.Bytes, ReceivedBytes: f.RevBytes}, 1)
	seen := Counts{Flows: 1, SentBytes: f.RevBytes, ReceivedBytes: f.Bytes}
	if s == d {
		seen.Flows = 0
	}
	dst.Counts.add(seen, 1)

	key, side := uint64(min(s, d))<<32|uint64(max(s, d)), 0
	if s > d {
		side = 1
	}
	p := t.pairs[key]
	if probe {
		src.Probes++
		dst.Probed.add(seen, 1)
		p.ports[side] |= 1 << (f.DstPort * 40503 >> 10) // Fibonacci hashing to 6 bits
	} else {
		p.talks = true
	}
	t.pairs[key] = p
}

func (t *tally) finish() []Host {
	for key, p := range t.pairs {
		ends := [2]*Host{&t.hosts[key>>32], &t.hosts[uint32(key)]}
		for side, h := range ends {
			if side == 1 && h == ends[0] {
				break
			}
			h.Peers++
			h.Targets += int64(bits.OnesCount64(p.ports[side]))
			if !p.talks && p.ports[side] == 0 {
				h.Probed.Peers++
			}
		}
	}
	slices.SortFunc(t.hosts, func(a, b Host) int { return a.Addr.Compare(b.Addr) })
	return t.hosts
}

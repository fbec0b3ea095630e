package features

import (
	"context"
	"math/bits"
	"net/netip"
	"slices"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/addrindex"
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
	t := tally{index: addrindex.New(), talks: map[uint64]struct{}{}, probes: map[uint64][2]uint64{}}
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
	index *addrindex.Index
	hosts []Host
	// A pair's key is its hosts' numbers, and side 0, the lower, is in the high half.
	talks  map[uint64]struct{}  // the pairs with a flow that is no probe
	probes map[uint64][2]uint64 // a bit for each port, hashed, that each side probed
}

func (t *tally) host(addr netip.Addr) int32 {
	i, ok := t.index.Lookup(addr)
	if !ok {
		i = t.index.Add(addr)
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
	if !probe {
		t.talks[key] = struct{}{}
		return
	}
	src.Probes++
	dst.Probed.add(seen, 1)
	ports := t.probes[key]
	ports[side] |= 1 << (f.DstPort * 40503 >> 10) // Fibonacci hashing to 6 bits
	t.probes[key] = ports
}

func (t *tally) ends(key uint64) [2]*Host { return [2]*Host{&t.hosts[key>>32], &t.hosts[uint32(key)]} }

func (t *tally) finish() []Host {
	for key := range t.talks {
		ends := t.ends(key)
		if ends[0].Peers++; ends[1] != ends[0] {
			ends[1].Peers++
		}
	}
	for key, ports := range t.probes {
		_, talks := t.talks[key]
		for side, h := range t.ends(key) {
			h.Targets += int64(bits.OnesCount64(ports[side]))
			if talks {
				continue
			}
			if h.Peers++; ports[side] == 0 {
				h.Probed.Peers++
			}
		}
	}
	slices.SortFunc(t.hosts, func(a, b Host) int { return a.Addr.Compare(b.Addr) })
	return t.hosts
}

package model

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/flowloom/flowloom/clustering"
	"github.com/flowloom/flowloom/features"
	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/containers/addrindex"
)

// leastSeconds is the duration given to a trace whose packets all have one time.
const leastSeconds = 1e-3

// A Trace is what a model is fitted to.
type Trace struct {
	// Flows may be in any order. The matched method reads them twice.
	Flows flows.Table
	Span  flows.Span
	// Hosts are those of the flows, extracted with [Method.Features].
	Hosts    features.Table
	Clusters *clustering.Result
	// Series is the link's bytes over time, from which the matched method takes the
	// burstiness within flows. It may be nil.
	Series *flows.Series
	// Resolution is the tick of the clock that stamped the flows, or 0 if it is fine.
	// The fit spreads each time at random within its tick.
	Resolution time.Duration
	// OneWay keeps a connection of which one direction was seen as that direction alone.
	OneWay bool
}

// mostKept bounds the host pairs, and the bins of arrivals, that a fit holds.
const mostKept = 1 << 21

// Fit models a trace. The result does not depend on the order of the flows. Of more
// than two million host pairs it takes a sample, so that only an index of the hosts
// grows with the trace.
func Fit(ctx context.Context, trace Trace, method Method) (*Model, error) {
	return fit(ctx, trace, method, MaxBytes, mostKept)
}

func fit(ctx context.Context, trace Trace, method Method, fileBytes, kept int) (*Model, error) {
	if err := method.Check(); err != nil {
		return nil, err
	}
	m := &Model{Method: method, Seconds: max(trace.Span.Duration().Seconds(), leastSeconds)}
	hosts, err := takeCensus(trace)
	if err != nil {
		return nil, err
	}
	m.Clusters = hosts.clusters
	traffic := newSummary(len(m.Clusters))
	var first *survey
	if method == Matched {
		m.Connections = WholeConnections
		if trace.OneWay {
			m.Connections = TwoWayConnections
		}
		hosts.prepare = func(f *flows.Flow) {
			dither(f, trace.Resolution)
			if trace.Series == nil {
				inferConnection(f)
			}
			m.Complete(f)
		}
		first = newSurvey(hosts, trace.Span, kept)
	}
	err = hosts.each(ctx, trace.Flows, method, func(f *flows.Flow, src, dst int32) {
		traffic.add(int(hosts.cluster[src]), int(hosts.cluster[dst]), f.Bytes, f.RevBytes)
		if first != nil {
			first.add(f, src, dst)
		}
	})
	if err != nil {
		return nil, err
	}
	m.Between = traffic.between(m.Seconds)
	m.setDensities()
	if m.BytesPerSecond() == 0 {
		return nil, errors.New("the trace has no bytes to model")
	}
	if method == Matched {
		if err := first.finish(ctx, m, trace, fileBytes); err != nil {
			return nil, err
		}
	}
	return m, m.Check()
}

// finish adds the matched method's part to a model. The bounds on the types keep nearly
// any trace well within MaxBytes; one of very many kinds of traffic is fitted again, coarser.
func (s *survey) finish(ctx context.Context, m *Model, trace Trace, fileBytes int) error {
	for ; ; s.coarseness++ {
		p, err := s.population(ctx, trace.Flows, m.Seconds)
		if err != nil {
			return err
		}
		m.Populations, m.Burstiness = []Population{p}, fitBurstiness(&p, trace.Series)
		var file bytes.Buffer
		if err := m.Write(&file); err != nil || file.Len() <= fileBytes || s.most(mostBlocks) == 1 {
			return err
		}
	}
}

// population sorts the surveyed hosts and pairs into types, and reads the flows again
// to fill the types' cells.
func (s *survey) population(ctx context.Context, table flows.Table, seconds float64) (Population, error) {
	if s.keptBytes == 0 {
		return Population{}, errors.New("the sample of the trace's host pairs has no bytes")
	}
	p := Population{
		Copies: rounded(float64(s.allBytes)/float64(s.keptBytes), summaryDigits), Seconds: seconds,
		Dispersion: s.arrivals.dispersion(), Profile: s.profile.levels(), FastBytesPerSecond: s.fastRate(seconds),
	}
	var hostType []int32
	p.Hosts, hostType = s.hostTypes()
	p.Pairs = s.pairTypes(s.sortPairs(), hostType)
	cells := s.newCellFit(len(p.Pairs))
	if err := s.each(ctx, table, Matched, cells.add); err != nil {
		return p, err
	}
	cells.finish(p.Pairs)
	p.Pairs = slices.DeleteFunc(p.Pairs, func(t PairType) bool { return len(t.Blocks) == 0 })
	return p, nil
}

// dither undoes the rounding of a flow's start and end to a clock's tick: each moves to
// a random point of its tick. Rounded starts would be learnt as bursts.
func dither(f *flows.Flow, tick time.Duration) {
	if tick <= 0 {
		return
	}
	key := flowKey(f)
	start, end := time.Duration(lot(key, 3)*float64(tick)), time.Duration(lot(key, 4)*float64(tick))
	f.Start = f.Start.Add(start)
	if f.Packets+f.RevPackets != 1 {
		f.Duration = (f.Duration + end - start).Abs()
	}
}

// flowKey is a hash of a flow, for drawing lots that do not depend on the order of the rows.
func flowKey(f *flows.Flow) uint64 {
	src, dst := f.SrcIP.As16(), f.DstIP.As16()
	key := mix(uint64(f.Start), uint64(f.SrcPort)<<24|uint64(f.DstPort)<<8|uint64(f.Proto))
	key = mix(key, binary.BigEndian.Uint64(src[8:]))
	key = mix(key, binary.BigEndian.Uint64(dst[8:]))
	return mix(key, uint64(f.Bytes)<<32^uint64(f.RevBytes)^uint64(f.Duration))
}

// A census numbers the hosts of a trace in order of address.
type census struct {
	index    *addrindex.Index
	cluster  []uint8 // by host
	ipv6     []bool
	peers    []int32
	clusters []Cluster
	// flows, pairs and bytes are the totals of the trace.
	flows, pairs, bytes int64
	// prepare, if set, turns a measured flow into the one to learn from.
	prepare func(*flows.Flow)
}

func takeCensus(trace Trace) (*census, error) {
	k := len(trace.Clusters.Clusters)
	if k < 1 || k > clustering.MaxK {
		return nil, fmt.Errorf("the clustering has %d clusters; it must have from 1 to %d", k, clustering.MaxK)
	}
	c := &census{index: addrindex.New(), clusters: make([]Cluster, k+1)}
	c.clusters[k].Scan = true
	for h, err := range trace.Hosts {
		if err != nil {
			return nil, err
		}
		cluster := k
		if counts, clustered := h.Behaviour(); clustered {
			cluster = trace.Clusters.Nearest(counts)
		}
		c.index.Add(h.Addr)
		c.cluster, c.ipv6 = append(c.cluster, uint8(cluster)), append(c.ipv6, h.Addr.Is6())
		c.peers = append(c.peers, int32(h.Peers))
		c.clusters[cluster].Hosts++
		c.flows += h.Flows
		c.pairs += h.Peers
		c.bytes += h.SentBytes
	}
	c.flows, c.pairs = (c.flows+1)/2, (c.pairs+1)/2 // each was counted at both ends
	if c.clusters[k].Hosts == 0 {
		c.clusters = c.clusters[:k]
	}
	return c, nil
}

// each visits the flows that the method covers, with the numbers of their hosts.
func (c *census) each(ctx context.Context, table flows.Table, method Method, visit func(f *flows.Flow, src, dst int32)) error {
	var f flows.Flow
	covered := method.Features()
	for batch, err := range table {
		if err != nil {
			return err
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		for i := range batch.Len() {
			if batch.Load(i, &f); !covered.Covers(&f) {
				continue
			}
			src, knownSrc := c.index.Lookup(f.SrcIP)
			dst, knownDst := c.index.Lookup(f.DstIP)
			if !knownSrc || !knownDst {
				return fmt.Errorf("the hosts are not those of the flows: %v or %v is missing", f.SrcIP, f.DstIP)
			}
			if f.Bytes < 0 || f.RevBytes < 0 {
				return fmt.Errorf("a flow from %v to %v has a negative size", f.SrcIP, f.DstIP)
			}
			if c.prepare != nil {
				c.prepare(&f)
			}
			visit(&f, src, dst)
		}
	}
	return nil
}

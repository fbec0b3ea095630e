package linkload

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/flowloom/flowloom/simulate"
)

// A kind is what flows have in common that are alike.
type kind struct{ pair, window int }

// A plan is a whole number of flows of each kind.
type plan map[kind]int

func (p plan) kinds() []kind {
	return slices.SortedFunc(maps.Keys(p), func(a, b kind) int { return cmp.Or(a.pair-b.pair, a.window-b.window) })
}

func (p plan) flows() int {
	total := 0
	for _, n := range p {
		total += n
	}
	return total
}

// round makes whole flows of the program's solution. He takes the nearest number.
// We keep a pair's rate where a window can: 1.5 flows become two with smaller windows.
func (m *model) round(flows []float64) plan {
	p := plan{}
	for i, x := range flows {
		pair := &m.pairs[i]
		if m.paper || pair.lossy() {
			if n := int(math.Round(x)); n > 0 {
				p[kind{i, pair.window}] = n
			}
			continue
		}
		steps := int(math.Round(x * float64(pair.window) / m.b)) // of b packets
		n := min(int(math.Ceil(x-slack)), steps)
		if pair.window == 1 {
			steps, n = 0, int(math.Round(x))
		}
		if n <= 0 {
			continue
		}
		window := max(steps/n*int(m.b), 1)
		if larger := steps % n; larger > 0 && window+int(m.b) <= pair.mostWindow {
			p[kind{i, window + int(m.b)}], n = larger, n-larger
		}
		p[kind{i, window}] = n
	}
	return p
}

// planLoads returns the model's load on each link.
func (m *model) planLoads(p plan) []float64 {
	loads := make([]float64, len(m.links))
	for _, k := range p.kinds() {
		pair := &m.pairs[k.pair]
		m.addLoad(loads, pair, float64(p[k])*m.rate(pair, k.window))
	}
	return loads
}

func (m *model) planHops(p plan) float64 {
	hops := 0
	for k, n := range p {
		hops += n * len(m.pairs[k.pair].forward)
	}
	return float64(hops) / float64(max(p.flows(), 1))
}

// udpLoad returns the UDP load that goes with a load of TCP on a link.
func (m *model) udpLoad(l *link, load float64) float64 {
	if l.isTarget {
		load = l.goal
	}
	return load * m.spec.UDPFraction / (1 - m.spec.UDPFraction)
}

// scenario returns the spec's scenario with a plan's flows. Their starts are spread
// over the first part of the warm-up, so that their slow starts do not coincide.
func (m *model) scenario(p plan) *simulate.Scenario {
	const longestSpreadS = 2
	s := m.spec.Scenario
	s.Name = cmp.Or(s.Name, "linkload")
	if s.Description == "" {
		s.Description = fmt.Sprintf("Flows chosen by flowloom linkload for %d target links.", len(m.targeted))
	}
	s.Flows = []simulate.Flow{}
	for _, k := range p.kinds() {
		pair := &m.pairs[k.pair]
		start := rand.New(rand.NewPCG(s.Seed+uint64(k.pair), startStream)).Float64() * min(s.WarmupS/4, longestSpreadS)
		s.Flows = append(s.Flows, simulate.Flow{
			Src: m.graph.Routers[pair.src].Name, Dst: m.graph.Routers[pair.dst].Name,
			StartS: math.Floor(start*1000) / 1000, Count: p[k], MaxWindowPackets: k.window,
		})
	}
	s.UDP = m.udpStreams(m.planLoads(p))
	return &s
}

// udpStreams returns an on/off stream across each link that has traffic (He 2.2).
func (m *model) udpStreams(loads []float64) []simulate.UDP {
	const leastMbps = 1e-6
	crossed := make([]bool, len(m.links)) // weights may lead a link's own two nodes around it
	for _, p := range m.pairs {
		if len(p.forward) == 1 {
			crossed[p.forward[0]] = true
		}
	}
	periods := m.spec.udpPeriods()
	var streams []simulate.UDP
	for k, l := range m.graph.Links {
		meanMbps := m.udpLoad(&m.links[k], loads[k]) / m.links[k].capacity * l.Bps / 1e6
		if meanMbps >= leastMbps && crossed[k] {
			streams = append(streams, simulate.UDP{
				Src: m.graph.Routers[l.From].Name, Dst: m.graph.Routers[l.To].Name,
				Mbps: tidy(meanMbps / onShare(periods)), Pareto: periods,
			})
		}
	}
	return streams
}

// onShare returns the share of the time in which a stream sends.
func onShare(p *simulate.Pareto) float64 { return p.MeanOnS / (p.MeanOnS + p.MeanOffS) }

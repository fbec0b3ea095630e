package matrix

import "github.com/flowloom/flowloom/topology"

// pairs numbers the ordered pairs of a graph's access routers, destination by
// destination, and holds their routes. A slice "by pair" has that order.
type pairs struct {
	graph  *topology.Graph
	access []int
	routes *topology.Routes
	fans   []*topology.Fan // by the destination's place in access
	perBps []float64       // by link: the utilisation that one bit a second adds
}

func newPairs(g *topology.Graph) (*pairs, error) {
	if err := CheckGraph(g); err != nil {
		return nil, err
	}
	p := &pairs{graph: g, access: g.AccessRouters(), routes: topology.NewRoutes(g)}
	for _, dst := range p.access {
		p.fans = append(p.fans, p.routes.Fan(dst))
	}
	for _, l := range g.Links {
		p.perBps = append(p.perBps, 1/l.Bps)
	}
	return p, nil
}

func (p *pairs) count() int { return len(p.access) * (len(p.access) - 1) }

// places returns where a pair's source and destination are in p.access.
func (p *pairs) places(pair int) (src, dst int) {
	dst, src = pair/(len(p.access)-1), pair%(len(p.access)-1)
	if src >= dst {
		src++
	}
	return src, dst
}

// ends returns a pair's routers.
func (p *pairs) ends(pair int) (src, dst int) {
	src, dst = p.places(pair)
	return p.access[src], p.access[dst]
}

// appendShares appends the links that a pair crosses.
func (p *pairs) appendShares(shares []topology.Share, pair int) []topology.Share {
	src, dst := p.ends(pair)
	return p.routes.AppendShares(shares, src, dst)
}

// rates returns the cells of m by pair.
func (p *pairs) rates(m *Matrix) []float64 {
	rates := make([]float64, p.count())
	for pair := range rates {
		src, dst := p.ends(pair)
		rates[pair] = m.Bps[src][dst]
	}
	return rates
}

// store is the reverse of rates.
func (p *pairs) store(m *Matrix, rates []float64) {
	for pair, bps := range rates {
		src, dst := p.ends(pair)
		m.Bps[src][dst] = bps
	}
}

// loads returns, by link, the sum of the rates of the pairs that cross it.
func (p *pairs) loads(rates []float64) []float64 {
	loads := make([]float64, len(p.graph.Links))
	sent := make([]float64, len(p.graph.Routers))
	for dst, fan := range p.fans {
		clear(sent)
		for src, router := range p.access {
			if src != dst {
				sent[router], rates = rates[0], rates[1:]
			}
		}
		addLoads(loads, p.graph, fan, sent)
	}
	return loads
}

// utilisations returns z_uv of Li eq. 5.11 for each link.
func (p *pairs) utilisations(rates []float64) []float64 {
	loads := p.loads(rates)
	for link := range loads {
		loads[link] *= p.perBps[link]
	}
	return loads
}

// alongPaths sets, by pair, the values of its links folded together by combine. Where
// paths fork it takes their mean.
func (p *pairs) alongPaths(result, byLink []float64, combine func(a, b float64) float64) {
	from := make([]float64, len(p.graph.Routers))
	for dst, fan := range p.fans {
		from[p.access[dst]] = 0
		for _, v := range fan.Order {
			links, sum := fan.Next(int(v)), 0.0
			for _, link := range links {
				sum += combine(byLink[link], from[p.graph.Links[link].To])
			}
			from[v] = sum / float64(len(links))
		}
		for src, router := range p.access {
			if src != dst {
				result[0], result = from[router], result[1:]
			}
		}
	}
}

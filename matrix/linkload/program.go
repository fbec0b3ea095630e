package linkload

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/flowloom/flowloom/internal/numeric/solver"
)

const (
	// missCost is the price, in flows, of missing a row by what one flow adds to it.
	// It is far above what meeting a row costs, so a row that can be met is met.
	missCost = 1e3
	// slack is the relative miss that still counts as meeting a row.
	slack = 0.005
	// tieBreak is the most by which the cost of a flow is raised at random. Among
	// equal optima the solver would spread a fraction of a flow over each.
	tieBreak = 1e-3
	// mostUnsteadiness caps its price in the program, where a flow that is far too
	// fast stands for one with a smaller window.
	mostUnsteadiness = 20
)

// balance returns He eq. 5: a row for each link, in shares of its capacity, and a
// column for each pair, A_ij, at no cost yet.
func (m *model) balance() *solver.Problem {
	p := &solver.Problem{}
	for k, l := range m.links {
		row := solver.Row{Name: fmt.Sprint("link_", k), Sense: solver.AtMost, Bound: l.goal / l.capacity}
		if l.isTarget {
			row.Sense = solver.Equal
		}
		p.AddRow(row)
	}
	for i := range m.pairs {
		pair := &m.pairs[i]
		column := solver.Column{Name: fmt.Sprintf("A_%d_%d", pair.src, pair.dst)}
		rate := m.rate(pair, pair.window)
		for _, k := range pair.forward {
			column.Entries = append(column.Entries, solver.Entry{Row: int(k), Value: rate / m.links[k].capacity})
		}
		if acks := rate * m.ackLoad(); acks > 0 {
			for _, k := range pair.reverse {
				column.Entries = append(column.Entries, solver.Entry{Row: int(k), Value: acks / m.links[k].capacity})
			}
		}
		p.AddColumn(column)
	}
	return p
}

// program returns He's linear program: eq. 5, the objective 6 and, as the last row, eq. 7.
func (m *model) program() *solver.Problem {
	p := m.balance()
	rng := rand.New(rand.NewPCG(m.spec.Seed, pairStream))
	for i := range m.pairs {
		p.Columns[i].Cost = 1 + tieBreak*rng.Float64()
		if pair := &m.pairs[i]; !m.paper {
			p.Columns[i].Cost += min(m.unsteadiness(pair, m.rate(pair, pair.window)), mostUnsteadiness)
		}
	}
	if m.spec.MeanHops > 0 {
		row := p.AddRow(solver.Row{Name: "mean_hops"})
		for i, pair := range m.pairs {
			surplus := float64(len(pair.forward)) - m.spec.MeanHops
			p.Columns[i].Entries = append(p.Columns[i].Entries, solver.Entry{Row: row, Value: surplus})
		}
	}
	return p
}

// solveSoft solves a program whose targets and hop count may give way, the hop
// count first, and returns the flows of each pair.
func (m *model) solveSoft(ctx context.Context, p *solver.Problem) ([]float64, error) {
	least := make([]float64, len(m.links)) // by link: the least that a flow across it adds
	for i := range m.pairs {
		for _, e := range p.Columns[i].Entries[:len(m.pairs[i].forward)] {
			if least[e.Row] == 0 || e.Value < least[e.Row] {
				least[e.Row] = e.Value
			}
		}
	}
	for _, k := range m.targeted {
		p.Soften(int(k), 10*missCost/math.Max(least[k], 1e-6))
	}
	if len(p.Rows) > len(m.links) {
		p.Soften(len(m.links), missCost)
	}
	return m.solve(ctx, p)
}

func (m *model) solve(ctx context.Context, p *solver.Problem) ([]float64, error) {
	x, err := solver.Solve(ctx, p)
	if err != nil {
		return nil, fmt.Errorf("the linear program: %w", err)
	}
	return x[:len(m.pairs)], nil
}

// loads returns the load on each link, given the flows of each pair.
func (m *model) loads(flows []float64) []float64 {
	loads := make([]float64, len(m.links))
	for i, n := range flows {
		p := &m.pairs[i]
		m.addLoad(loads, p, n*m.rate(p, p.window))
	}
	return loads
}

// meanHops is the left side of He eq. 7.
func (m *model) meanHops(flows []float64) float64 {
	var hops, total float64
	for i, n := range flows {
		hops, total = hops+n*float64(len(m.pairs[i].forward)), total+n
	}
	return hops / total
}

func (l *link) isMet(load float64) bool { return math.Abs(load-l.goal) <= slack*l.scale() }

// meets reports whether flows meet every row of the program.
func (m *model) meets(flows []float64) bool {
	loads, idle := m.loads(flows), true
	for _, k := range m.targeted {
		if !m.links[k].isMet(loads[k]) {
			return false
		}
		idle = idle && m.links[k].goal == 0
	}
	return idle || m.spec.MeanHops == 0 || math.Abs(m.meanHops(flows)/m.spec.MeanHops-1) <= slack
}

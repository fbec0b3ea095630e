package matrix

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/flowloom/flowloom/topology"
)

// SummaryVersion is the version of a Summary's JSON form.
const SummaryVersion = 1

// A Summary describes a matrix on its graph. It is a run's matrix.json.
type Summary struct {
	Version  int    `json:"version"`
	Topology string `json:"topology"`
	// Source says where the matrix came from, and Level what set its volume.
	// Both are words for people, which the caller fills in.
	Source string `json:"source"`
	Level  string `json:"level"`

	// Steps is the number of matrices in a series, each of which holds for StepS. The other
	// figures are then those of their mean.
	Steps int     `json:"steps,omitempty"`
	StepS float64 `json:"step_s,omitempty"`

	TotalBps        float64 `json:"total_bps"`
	MeanUtilisation float64 `json:"mean_utilisation"`
	MaxUtilisation  float64 `json:"max_utilisation"`
	// LowerBound is a largest utilisation that no exchange of the rates can beat.
	// The caller fills it in, from Balanced or from Matrix.LowerBound.
	LowerBound float64 `json:"lower_bound"`
	// Balanced is set if the matrix is as Balance left it, but for its scale.
	*Balanced

	Busiest LinkLoad   `json:"busiest_link"`
	Links   []LinkLoad `json:"links"` // in the graph's order
}

// A LinkLoad is what a matrix puts on one direction of a link.
type LinkLoad struct {
	From        string  `json:"from"`
	To          string  `json:"to"`
	Bps         float64 `json:"bps"`
	Utilisation float64 `json:"utilisation"`
}

// Summarise routes m over g, the graph it was made for.
func (m *Matrix) Summarise(g *topology.Graph) *Summary {
	s := &Summary{Version: SummaryVersion, Topology: g.Name, TotalBps: m.TotalBps()}
	utilisations := make([]float64, len(g.Links))
	for i, bps := range m.LinkLoads(g) {
		l := g.Links[i]
		utilisations[i] = bps / l.Bps
		s.Links = append(s.Links, LinkLoad{g.Routers[l.From].Name, g.Routers[l.To].Name, bps, utilisations[i]})
	}
	if len(s.Links) > 0 {
		s.Busiest = s.Links[floats.MaxIdx(utilisations)]
		s.MeanUtilisation, s.MaxUtilisation = stat.Mean(utilisations, nil), s.Busiest.Utilisation
	}
	return s
}

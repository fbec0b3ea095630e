package pipelines

import (
	"fmt"

	"github.com/flowloom/flowloom/internal/text/units"
	"github.com/flowloom/flowloom/matrix"
	"github.com/flowloom/flowloom/topology"
)

// The default level of a synthetic matrix. A schedule grows with the matrix, and a
// campus trace scaled up to fill a backbone would make hundreds of millions of
// flows. So the default is a multiple of the trace's rate, not a utilisation.
const (
	usualScheduleFlows   = 200_000
	leastDefaultSeconds  = 60 // a short excerpt is sized for a schedule this long
	usualDefaultMultiple = 10
	// A pair of hosts cannot be split among pairs of routers. So a matrix takes enough
	// copies of the trace for the heaviest to be at most grainOfEntry of a mean entry,
	// and at least one for every routerPairsPerCopy entries.
	grainOfEntry       = 0.9
	routerPairsPerCopy = 40
	mostScheduleFlows  = 750_000
	// defaultMaxUtilisation leaves room for a scale of 3, the largest in Li 5.7.2.
	defaultMaxUtilisation = 0.3
)

// The range of a utilisation that can be asked for. Above 1 it is an overload.
const leastUtilisation, mostUtilisation = 1e-12, 10

func (s *MatrixSettings) takesDefaultLevel() bool {
	return !s.measured() && s.MeanUtilisation == 0 && s.MaxUtilisation == 0 && s.TraceCapacityBps == 0
}

func (s *MatrixSettings) checkLevel() error {
	given := 0
	for _, level := range []struct {
		setting            string
		value, least, most float64
	}{
		{"`matrix.mean_utilisation`", s.MeanUtilisation, leastUtilisation, 1},
		{"`matrix.max_utilisation`", s.MaxUtilisation, leastUtilisation, mostUtilisation},
		{"`matrix.trace_capacity_bps`", s.TraceCapacityBps, 1, 1e14},
	} {
		if level.value == 0 {
			continue
		}
		if given++; !(level.value >= level.least && level.value <= level.most) {
			return invalidf("%s is %g; it must be from %g to %g", level.setting, level.value, level.least, level.most)
		}
	}
	if given > 1 {
		return invalidf("give only one of `matrix.mean_utilisation`, `matrix.max_utilisation` and `matrix.trace_capacity_bps`")
	}
	return nil
}

// setLevel scales the matrix, and says by what rule.
func setLevel(t *task, g *topology.Graph, m *matrix.Matrix) (string, error) {
	const hint = "; set it with `matrix.mean_utilisation`, `matrix.max_utilisation` or `matrix.trace_capacity_bps`"
	s := &t.Settings.Matrix
	switch {
	case s.MeanUtilisation > 0:
		m.ScaleToMean(g, s.MeanUtilisation)
		return fmt.Sprintf("mean utilisation ρ = %g, as given", s.MeanUtilisation), nil
	case s.MaxUtilisation > 0:
		m.ScaleToMax(g, s.MaxUtilisation)
		return fmt.Sprintf("largest utilisation %g, as given", s.MaxUtilisation), nil
	case s.TraceCapacityBps == 0 && s.measured():
		return "as measured", nil
	case s.TraceCapacityBps == 0 && !t.dir.Manifest.Has(Model):
		m.ScaleToMax(g, defaultMaxUtilisation)
		return fmt.Sprintf("the default without a trace, largest utilisation %g"+hint, defaultMaxUtilisation), nil
	}
	trace, err := t.dir.modelFigures()
	if err != nil {
		return "", err
	}
	if s.TraceCapacityBps > 0 {
		rho := trace.bps() / s.TraceCapacityBps
		if rho > 1 {
			return "", fmt.Errorf("the trace carries %s, more than `matrix.trace_capacity_bps` %s (both directions count)",
				units.FormatRate(trace.bps()), units.FormatRate(s.TraceCapacityBps))
		}
		m.ScaleToMean(g, rho)
		return fmt.Sprintf("mean utilisation ρ = %.3g, the trace's %s on a link of %s", rho, units.FormatRate(trace.bps()), units.FormatRate(s.TraceCapacityBps)), nil
	}
	multiple := defaultMultiple(trace, len(g.AccessRouters()))
	m.ScaleToMax(g, defaultMaxUtilisation)
	if factor := multiple * trace.bps() / m.TotalBps(); factor < 1 {
		m.Scale(factor)
		return fmt.Sprintf("the default, %.3g times the trace's rate, which keeps the schedule small"+hint, multiple), nil
	}
	return fmt.Sprintf("the default on a slow network, largest utilisation %g"+hint, defaultMaxUtilisation), nil
}

// defaultMultiple returns the default θ. It never thins a trace out.
func defaultMultiple(trace modelFigures, routers int) float64 {
	flows := trace.flowsPerSecond * max(trace.seconds, leastDefaultSeconds)
	usual := min(usualScheduleFlows/flows, usualDefaultMultiple)
	copiesPerEntry := max(trace.heaviestPair/grainOfEntry, 1.0/routerPairsPerCopy)
	fitting := min(mostScheduleFlows/flows, float64(routers*(routers-1))*copiesPerEntry)
	return max(usual, fitting, 1)
}

package mapping

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/flowloom/flowloom/matrix"
)

// Solve spreads every cluster over the routers in proportion to the user density.
func Solve(_ context.Context, clusters Clusters, m *matrix.Matrix, opts Options) (*Mapping, error) {
	var bytesPerSecond float64
	for _, row := range clusters.BytesPerSecond {
		bytesPerSecond += floats.Sum(row)
	}
	if bytesPerSecond <= 0 || m.TotalBps() <= 0 {
		return nil, errors.New("there is no traffic to map")
	}
	density := floats.AddTo(make([]float64, len(m.Routers)), m.SentBps(), m.ReceivedBps())
	for i := range density {
		if opts.Density != nil {
			density[i] = opts.Density[i]
		} else if opts.Uniform && density[i] > 0 {
			density[i] = 1
		}
	}
	floats.Scale(1/floats.Sum(density), density)
	result := &Mapping{Routers: m.Routers, Density: density, Theta: m.TotalBps() / 8 / bytesPerSecond}
	for range clusters.Population {
		result.Share = append(result.Share, slices.Clone(density))
	}
	return result, nil
}

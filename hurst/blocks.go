package hurst

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// AggregatedVariance estimates H from the variance of the means of blocks of m
// values, which falls as m^(2H-2). Blocks hold from 4 values to a 32nd of the
// series. This is the classical variance-time plot: it reads low as H nears 1,
// because the series' own mean absorbs part of the variance.
func AggregatedVariance(series []float64) (Estimate, error) {
	s, doubts, err := screen(series)
	if err != nil {
		return Estimate{}, err
	}
	largest := len(s.x) / 32
	diagram, err := overBlockSizes(min(4, largest/4), largest, func(m int) float64 {
		means := make([]float64, len(s.x)/m)
		for i := range means {
			means[i] = floats.Sum(s.x[i*m:(i+1)*m]) / float64(m)
		}
		return math.Log2(stat.Variance(means, nil)) + s.log2Variance
	})
	if err != nil {
		return Estimate{}, err
	}
	return Estimate{H: 1 + fitLine(diagram).slope/2, Diagram: diagram, Warnings: doubts}, nil
}

// RescaledRange estimates H from the R/S statistic of blocks that hold from 16
// values to a quarter of the series. Plain R/S finds long memory in white noise,
// so each point of the diagram is divided by what white noise would give, and H
// is 0.5 plus the slope. The estimate reads low above about 0.7.
func RescaledRange(series []float64) (Estimate, error) {
	s, doubts, err := screen(series)
	if err != nil {
		return Estimate{}, err
	}
	diagram, err := overBlockSizes(16, len(s.x)/4, func(m int) float64 {
		var sum, blocks float64
		for rest := s.x; len(rest) >= m; rest = rest[m:] {
			if rs, ok := rescaledRange(rest[:m]); ok {
				sum, blocks = sum+rs, blocks+1
			}
		}
		return math.Log2(sum / blocks / expectedRescaledRange(m))
	})
	if err != nil {
		return Estimate{}, err
	}
	return Estimate{H: 0.5 + fitLine(diagram).slope, Diagram: diagram, Warnings: doubts}, nil
}

// rescaledRange returns the range of the running sum of a block's deviations
// from its mean, over their standard deviation. A constant block has none.
func rescaledRange(block []float64) (float64, bool) {
	mean, variance := stat.PopMeanVariance(block, nil)
	var sum, low, high float64
	for _, v := range block {
		sum += v - mean
		low, high = min(low, sum), max(high, sum)
	}
	return (high - low) / math.Sqrt(variance), variance > roundingEnergy
}

// expectedRescaledRange is the exact mean of R/S for m independent normal values
// (Anis and Lloyd, "The expected value of the adjusted rescaled Hurst range of
// independent normal summands").
func expectedRescaledRange(m int) float64 {
	var sum float64
	for i := 1; i < m; i++ {
		sum += math.Sqrt(float64(m-i) / float64(i))
	}
	above, _ := math.Lgamma(float64(m-1) / 2)
	below, _ := math.Lgamma(float64(m) / 2)
	return math.Exp(above-below) / math.SqrtPi * sum
}

// overBlockSizes evaluates a logarithmic statistic at two block sizes an octave,
// leaving out those where it is undefined.
func overBlockSizes(smallest, largest int, statistic func(m int) float64) ([]Point, error) {
	var diagram []Point
	for step, last := 0.0, 0; ; step++ {
		m := int(math.Round(float64(smallest) * math.Exp2(step/2)))
		if m > largest {
			break
		}
		if m == last {
			continue
		}
		last = m
		if value := statistic(m); !math.IsNaN(value) && !math.IsInf(value, 0) {
			diagram = append(diagram, Point{Octave: math.Log2(float64(m)), Value: value})
		}
	}
	if len(diagram) < minOctaves {
		return nil, fmt.Errorf("%w: its blocks do not vary", ErrNoScaling)
	}
	return diagram, nil
}

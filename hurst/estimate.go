package hurst

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// MinLength is the length of the shortest series that is measured.
const MinLength = 128

// The reasons for a refusal. Errors wrap them.
var (
	ErrTooShort  = errors.New("the series is too short")
	ErrConstant  = errors.New("the series is constant")
	ErrNotFinite = errors.New("the series has a value that is not a finite number")
	ErrNoScaling = errors.New("the series has no Hurst parameter")
)

// An Estimate is a value of H with the evidence for it.
type Estimate struct {
	H float64 `json:"hurst"`
	// Interval is nil for a method that has no theory of its error.
	Interval *Interval `json:"interval,omitempty"`
	// Diagram holds the points through which a line was fitted, if any.
	Diagram  []Point  `json:"diagram,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// An Interval is a 95% confidence interval.
type Interval struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// A Point is a statistic of the series at one scale, both as logarithms to base 2.
type Point struct {
	Octave float64 `json:"octave"` // the scale is 2^Octave samples
	Value  float64 `json:"value"`
	StdErr float64 `json:"std_err,omitempty"` // of Value; 0 where it is unknown
}

// Interval returns the 95% interval of the point's value.
func (p Point) Interval() Interval { return around(p.Value, p.StdErr) }

// z95 is the half-width of a 95% interval in standard deviations.
const z95 = 1.959964

func around(centre, stdErr float64) Interval {
	return Interval{centre - z95*stdErr, centre + z95*stdErr}
}

// A sample is a series brought to mean 0 and variance 1, so that no power of it overflows.
type sample struct {
	x            []float64
	log2Variance float64 // of the series as it was given
}

func newSample(series []float64) (sample, error) {
	if len(series) < MinLength {
		return sample{}, fmt.Errorf("%w: %d values, and at least %d are needed", ErrTooShort, len(series), MinLength)
	}
	if i := slices.IndexFunc(series, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }); i >= 0 {
		return sample{}, fmt.Errorf("%w: value %d is %v", ErrNotFinite, i+1, series[i])
	}
	low, high := floats.Min(series), floats.Max(series)
	if low == high {
		return sample{}, fmt.Errorf("%w: every value is %v", ErrConstant, low)
	}
	_, exponent := math.Frexp(max(-low, high))
	x := make([]float64, len(series))
	for i, v := range series {
		x[i] = math.Ldexp(v, -exponent)
	}
	mean, deviation := stat.PopMeanStdDev(x, nil)
	floats.AddConst(-mean, x)
	floats.Scale(1/deviation, x)
	return sample{x, 2 * (math.Log2(deviation) + float64(exponent))}, nil
}

// A line is a least-squares fit through a diagram.
type line struct {
	intercept, slope float64
	slopeErr         float64 // standard error of the slope, from the points' own
	chiSquared       float64
}

func (l line) at(octave float64) float64 { return l.intercept + l.slope*octave }

// fitLine weighs each point by its precision, or all alike where that is unknown.
func fitLine(points []Point) line {
	x, y, weights := make([]float64, len(points)), make([]float64, len(points)), make([]float64, len(points))
	for i, p := range points {
		x[i], y[i], weights[i] = p.Octave, p.Value, 1
		if p.StdErr > 0 {
			weights[i] = 1 / (p.StdErr * p.StdErr)
		}
	}
	meanX, meanY := stat.Mean(x, weights), stat.Mean(y, weights)
	var spread, covariation float64
	for i, w := range weights {
		spread += w * (x[i] - meanX) * (x[i] - meanX)
		covariation += w * (x[i] - meanX) * (y[i] - meanY)
	}
	l := line{slope: covariation / spread, slopeErr: 1 / math.Sqrt(spread)}
	l.intercept = meanY - l.slope*meanX
	for i, w := range weights {
		residual := y[i] - l.at(x[i])
		l.chiSquared += w * residual * residual
	}
	return l
}

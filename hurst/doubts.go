package hurst

import (
	"fmt"
	"math"
)

const (
	// trustedLength is the length below which the wavelet estimate's interval is wider than ±0.1.
	trustedLength = 1024
	// trendEnergy is how many times its expected energy a trend must have to be
	// reported: that of a Gaussian coefficient 4.5 standard deviations from 0.
	trendEnergy = 20
)

// doubts lists the reasons to distrust any estimate of H for the sample. They
// rest on the wavelet estimate, the only one that a trend or a running sum does not distort.
func (s sample) doubts(e WaveletEstimate) []string {
	var doubts []string
	if len(s.x) < trustedLength {
		doubts = append(doubts, fmt.Sprintf("the series is short: %d values, where %d or more give a steady estimate", len(s.x), trustedLength))
	}
	switch {
	case e.Interval.Low >= 1:
		doubts = append(doubts, "the series is not stationary, as its wavelet estimate is above 1: if it is a running sum, measure its differences")
	case e.H >= 1:
		doubts = append(doubts, "the series may not be stationary, as its wavelet estimate is above 1")
	case e.H <= 0:
		doubts = append(doubts, "the series has no long memory, as its wavelet estimate is below 0: it may be periodic, or the differences of a stationary series")
	}
	if share, ok := s.trend(e); ok {
		doubts = append(doubts, fmt.Sprintf("the series has a trend or a shift in level, which holds %.1f%% of its variance and can pass for long memory", 100*share))
	}
	return doubts
}

// trend returns the share of the variance that a parabola explains, and whether
// that is more than the logscale diagram, extended to the scale of the whole
// series, leads one to expect. Long memory alone makes a series wander.
func (s sample) trend(e WaveletEstimate) (share float64, significant bool) {
	n := float64(len(s.x))
	var linear, quadratic float64 // coefficients of the Legendre polynomials
	for i, v := range s.x {
		t := (2*float64(i)+1)/n - 1
		linear += v * t * math.Sqrt(3/n)
		quadratic += v * (3*t*t - 1) / 2 * math.Sqrt(5/n)
	}
	energy := linear*linear + quadratic*quadratic
	pivot := float64(e.FirstOctave + 1) // near the centre of the fit's weight
	log2Expected := e.Intercept + (2*e.H-1)*pivot + (2*min(e.Interval.High, 1)-1)*(math.Log2(n)-pivot) - s.log2Variance
	share = min(energy/n, 1)
	return share, share >= 0.001 && energy > trendEnergy*math.Exp2(log2Expected)
}

// screen prepares a series for a method that cannot itself tell a trend or a
// running sum from long memory, and returns the doubts about it.
func screen(series []float64) (sample, []string, error) {
	s, err := newSample(series)
	if err != nil {
		return sample{}, nil, err
	}
	e, err := s.wavelet(WaveletOptions{})
	if err != nil {
		return sample{}, nil, err
	}
	return s, s.doubts(e), nil
}

// Package fgn draws exact fractional Gaussian noise, the series of known Hurst
// parameter against which estimators are measured.
package fgn

import (
	"math"
	"math/bits"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Sample returns n values with mean 0, variance 1 and Hurst parameter h in
// (0, 1), by Davies and Harte's embedding of the covariance in a circulant matrix.
func Sample(n int, h float64, rng *rand.Rand) []float64 {
	half := 1 << bits.Len(uint(max(n-1, 1)))
	circle := make([]complex128, 2*half)
	for k := range circle {
		circle[k] = complex(Covariance(min(k, 2*half-k), h), 0)
	}
	for k, eigenvalue := range fourier.CoefficientsRadix2(circle) {
		amplitude := math.Sqrt(max(real(eigenvalue), 0) / float64(len(circle)))
		circle[k] = complex(amplitude*rng.NormFloat64(), amplitude*rng.NormFloat64())
	}
	x := make([]float64, n)
	for i, v := range fourier.CoefficientsRadix2(circle)[:n] {
		x[i] = real(v)
	}
	return x
}

// Covariance returns the autocovariance of the noise at a lag.
func Covariance(lag int, h float64) float64 {
	k := float64(lag)
	return (math.Pow(math.Abs(k-1), 2*h) - 2*math.Pow(k, 2*h) + math.Pow(k+1, 2*h)) / 2
}

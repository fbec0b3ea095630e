package hurst

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/mathext"
)

// whittleEdge is how close to 0 and 1 the search for H goes.
const whittleEdge = 0.001

// Whittle returns the H of the fractional Gaussian noise whose spectrum best
// explains the series' periodogram (Beran, "Statistics for Long-Memory
// Processes", chapter 6). The interval holds only if the series is such noise.
// Where the best fit lies at 0 or 1, the model does not apply and the error is
// [ErrNoScaling].
//
// Of a series longer than 4096, up to 4% is left off the end, to reach a length
// that the Fourier transform handles quickly.
func Whittle(series []float64) (Estimate, error) {
	s, doubts, err := screen(series)
	if err != nil {
		return Estimate{}, err
	}
	n := smoothLength(len(s.x))
	bands := periodogram(s.x[:n])
	// Beran's cost rises steeply next to 0 and 1, which would hide a misfit as a
	// clamp does. The plain likelihood shows it.
	plain := minimise(func(h float64) float64 { return whittleCost(bands, h, 1) }, whittleEdge, 1-whittleEdge)
	if plain < 2*whittleEdge || plain > 1-2*whittleEdge {
		return Estimate{}, fmt.Errorf("%w: no fractional Gaussian noise with H between 0 and 1 fits it", ErrNoScaling)
	}
	cost := func(h float64) float64 { return whittleCost(bands, h, float64((n-1)/2*2)/float64(n)) }
	h := minimise(cost, whittleEdge, 1-whittleEdge)
	const step = whittleEdge / 2
	information := (cost(h-step) - 2*cost(h) + cost(h+step)) / (step * step)
	return Estimate{H: h, Interval: new(around(h, 1/math.Sqrt(information))), Warnings: doubts}, nil
}

// A band is a run of Fourier frequencies so close that the spectrum is level across them.
type band struct {
	frequency float64 // their mean, in radians a sample
	count     float64
	power     float64 // summed
}

// periodogram returns the power between frequency 0 and π, both left out, in
// bands 1% wide. The cost of a fit then hardly depends on the series' length.
func periodogram(x []float64) []band {
	coefficients := fourier.NewFFT(len(x)).Coefficients(nil, x)
	var bands []band
	for first, end := 1, (len(x)+1)/2; first < end; {
		count := min(1+first/100, end-first)
		b := band{frequency: math.Pi * float64(2*first+count-1) / float64(len(x)), count: float64(count)}
		for _, c := range coefficients[first : first+count] {
			b.power += real(c)*real(c) + imag(c)*imag(c)
		}
		bands = append(bands, b)
		first += count
	}
	return bands
}

// whittleCost is Whittle's negative log-likelihood, at the best variance for h.
// Beran takes the mean of the log spectrum over all n frequencies, of which the
// bands and their mirror images cover a little less; with a coverage of 1 it is
// the mean over the bands. The two estimates differ by about 1/n.
func whittleCost(bands []band, h, coverage float64) float64 {
	var count, ratio, logSpectrum float64
	for _, b := range bands {
		f := noiseSpectrum(b.frequency, h)
		count += b.count
		ratio += b.power / f
		logSpectrum += b.count * math.Log(f)
	}
	return count*math.Log(ratio/count) + coverage*logSpectrum
}

// noiseSpectrum is the spectral density of fractional Gaussian noise of variance 1:
// sin(πH) Γ(2H+1) (1 - cos λ)/π · Σ |λ + 2πk|^(-2H-1). The sum is two Hurwitz zeta functions.
func noiseSpectrum(frequency, h float64) float64 {
	turn, sine := frequency/(2*math.Pi), math.Sin(frequency/2)
	factor := 2 * math.Sin(math.Pi*h) * math.Gamma(2*h+1) / math.Pi * math.Pow(2*math.Pi, -2*h-1)
	return factor * sine * sine * (mathext.Zeta(2*h+1, turn) + mathext.Zeta(2*h+1, 1-turn))
}

// minimise finds the lowest point of a function with one valley, by golden section.
func minimise(f func(float64) float64, low, high float64) float64 {
	const ratio = math.Phi - 1
	a, b := high-ratio*(high-low), low+ratio*(high-low)
	fa, fb := f(a), f(b)
	for high-low > 1e-6 {
		if fa < fb {
			high, b, fb = b, a, fa
			a = high - ratio*(high-low)
			fa = f(a)
		} else {
			low, a, fa = a, b, fb
			b = low + ratio*(high-low)
			fb = f(b)
		}
	}
	return (low + high) / 2
}

// smoothLength returns the largest length up to n that transforms quickly: a
// large prime factor takes quadratic time.
func smoothLength(n int) int {
	if n <= 4096 {
		return n
	}
	for ; ; n-- {
		rest := n
		for _, p := range []int{2, 3, 5, 7} {
			for rest%p == 0 {
				rest /= p
			}
		}
		if rest == 1 {
			return n
		}
	}
}

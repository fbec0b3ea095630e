package gaps

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"

	"github.com/flowloom/flowloom/internal/numeric/fgn"
	"github.com/flowloom/flowloom/simulate"
)

func measure(gaps []float64) simulate.ProbeResult {
	var m Meter
	now := 0.0
	m.Add(now, 1000)
	for _, gap := range gaps {
		now += gap
		m.Add(now, 1000)
	}
	return m.Result(simulate.Ends{})
}

func TestPoisson(t *testing.T) {
	rng, gaps := rand.New(rand.NewPCG(1, 2)), make([]float64, 300_000)
	for i := range gaps {
		gaps[i] = rng.ExpFloat64() / 1000
	}
	r := measure(gaps)
	if math.Abs(r.Mbps-8) > 0.05 || math.Abs(r.CV-1) > 0.01 || math.Abs(*r.Hurst-0.5) > 0.06 {
		t.Errorf("got %.3f Mb/s, CV %.3f and H %.3f, want 8, 1 and 0.5", r.Mbps, r.CV, *r.Hurst)
	}
}

func TestLongMemory(t *testing.T) {
	gaps := fgn.Sample(1<<18, 0.8, rand.New(rand.NewPCG(1, 2)))
	for i := range gaps {
		gaps[i] += 10
	}
	r := measure(gaps)
	if math.Abs(*r.Hurst-0.8) > 0.06 || len(r.Autocorrelation) != lags {
		t.Fatalf("got H %.3f and %d lags, want 0.8 and %d", *r.Hurst, len(r.Autocorrelation), lags)
	}
	for i, got := range r.Autocorrelation {
		lag := 1 << (2 * i)
		if want := stat.Correlation(gaps[lag:], gaps[:len(gaps)-lag], nil); math.Abs(got-want) > 0.002 {
			t.Errorf("lag %d: the autocorrelation is %.4f, want %.4f", lag, got, want)
		}
	}
}

func TestTooLittleToSay(t *testing.T) {
	even := make([]float64, 5000)
	for i := range even {
		even[i] = 0.001
	}
	for name, gaps := range map[string][]float64{"one packet": nil, "one instant": {0, 0}, "a constant rate": even} {
		if r := measure(gaps); r.CV != 0 || r.Hurst != nil || len(r.Autocorrelation) > 0 || math.IsNaN(r.Mbps) {
			t.Errorf("%s: got %+v", name, r)
		}
	}
}

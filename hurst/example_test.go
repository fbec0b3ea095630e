package hurst_test

import (
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/flowloom/flowloom/hurst"
)

// Independent values have no memory, and their running sum is not stationary.
func Example() {
	rng := rand.New(rand.NewPCG(1, 2))
	noise, sum := make([]float64, 1<<16), make([]float64, 1<<16)
	for i := 1; i < len(noise); i++ {
		noise[i] = rng.NormFloat64()
		sum[i] = sum[i-1] + noise[i]
	}
	for _, series := range [][]float64{noise, sum} {
		estimate, err := hurst.Wavelet(series, hurst.WaveletOptions{})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("H = %.1f, trusted: %t\n", estimate.H, len(estimate.Warnings) == 0)
	}
	// Output:
	// H = 0.5, trusted: true
	// H = 1.5, trusted: false
}

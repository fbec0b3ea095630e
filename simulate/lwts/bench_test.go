package lwts_test

import (
	"testing"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/lwts"
	"github.com/flowloom/flowloom/simulate/packet"
)

// BenchmarkTableIV is the paper's speed test, 350 s at 72 Mb/s, on both engines.
func BenchmarkTableIV(b *testing.B) {
	scenario := malik(b)
	for name, engine := range map[string]simulate.Engine{"lwts": lwts.Run, "packet": packet.Run} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := engine(b.Context(), scenario); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func malik(t testing.TB) *simulate.Scenario {
	t.Helper()
	scenario, err := simulate.ReadScenario("../../examples/malik-killat/table4.json")
	if err != nil {
		t.Fatal(err)
	}
	return scenario
}

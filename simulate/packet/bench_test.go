package packet_test

import (
	"testing"

	"github.com/flowloom/flowloom/internal/testenv"
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/packet"
)

func BenchmarkParkingLot(b *testing.B) {
	scenario, err := simulate.ReadScenario(testenv.Shared(b, "reference/scenarios/thesis_parking_lot.json"))
	if err != nil {
		b.Fatal(err)
	}
	b.ReportAllocs()
	var events int64
	for b.Loop() {
		result, err := packet.Run(b.Context(), scenario)
		if err != nil {
			b.Fatal(err)
		}
		events += result.Summary.Events
	}
	b.ReportMetric(float64(b.Elapsed())/float64(events), "ns/event")
}

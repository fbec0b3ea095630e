package bench

import (
	"fmt"
	"testing"

	"github.com/flowloom/flowloom/simulate"
)

// BenchmarkFluidFlowsInAClass grows the eight classes of Li's RED dumbbell, and its
// links with them. Time and memory should stay as they are with five flows a class.
func BenchmarkFluidFlowsInAClass(b *testing.B) {
	run := func(b *testing.B, times int) cost {
		b.Helper()
		_, path := changedExample(b, "li-fluid/reverse-traffic.json", func(s *simulate.Scenario) {
			k := float64(times)
			s.GroupsOnly, s.Fluid.StepMS = true, 1
			for i := range s.Flows {
				s.Flows[i].Count *= times
			}
			for i := range s.Links {
				link := &s.Links[i]
				link.Mbps, link.BufferPackets = k*link.Mbps, times*link.BufferPackets
				if red := link.Queue.RED; red != nil {
					red.MinPackets, red.MaxPackets, red.Weight = k*red.MinPackets, k*red.MaxPackets, red.Weight/k
				}
			}
		})
		return fastest(b, flowloom(b), "simulate", path, "--engine", "fluid")
	}
	few := run(b, 1)
	for _, times := range []int{100, 100_000} {
		b.Run(fmt.Sprint("flows=", 5*times), func(b *testing.B) {
			for b.Loop() {
				c := run(b, times)
				b.ReportMetric(c.cpu.Seconds(), "cpu-s")
				b.ReportMetric(c.cpu.Seconds()/few.cpu.Seconds(), "x-cpu-of-5-flows")
				b.ReportMetric(c.peakMB, "peak-MB")
			}
		})
	}
}

// BenchmarkAIMDLargestTree runs Baccelli and Hong's 1.21 million flows and 10,211
// routers, set-up included: with their model, and with every option at its default.
func BenchmarkAIMDLargestTree(b *testing.B) {
	for _, model := range []simulate.AIMDModel{simulate.AIMDBuffered, simulate.AIMDWindowed} {
		b.Run(string(model), func(b *testing.B) {
			s, path := changedExample(b, "baccelli-hong/tree-largest.json", func(s *simulate.Scenario) {
				if model == simulate.AIMDWindowed {
					s.AIMD = simulate.AIMDOptions{}
				}
			})
			for b.Loop() {
				c := measure(b, flowloom(b), "simulate", path, "--engine", "aimd")
				b.ReportMetric(c.wall.Seconds(), "s")
				b.ReportMetric(s.DurationS/c.wall.Seconds(), "x-real-time")
				b.ReportMetric(c.peakMB, "peak-MB")
			}
		})
	}
}

package bench

import (
	"fmt"
	"testing"

	"github.com/flowloom/flowloom/simulate"
)

func malikExample(b *testing.B, name string) *simulate.Scenario {
	b.Helper()
	return example(b, "malik-killat/"+name+".json")
}

// fastestSimulation is [fastest] for a scenario in memory.
func fastestSimulation(b *testing.B, s *simulate.Scenario, engine string) cost {
	b.Helper()
	return fastest(b, flowloom(b), "simulate", saved(b, s), "--engine", engine, "--json")
}

// BenchmarkLWTSAgainstHTTPTCP times whole processes on Malik and Killat's own test of
// speed and at each load of their Table I, against the same users in the packet engine.
// Only the last run has the probe, which costs both engines the same.
func BenchmarkLWTSAgainstHTTPTCP(b *testing.B) {
	compare := func(name string, s *simulate.Scenario) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				light, tcp := fastestSimulation(b, s, "lwts"), fastestSimulation(b, s, "packet")
				b.ReportMetric(light.wall.Seconds(), "s")
				b.ReportMetric(tcp.wall.Seconds(), "packet-s")
				b.ReportMetric(tcp.wall.Seconds()/light.wall.Seconds(), "x-packet")
			}
		})
	}
	compare("table4", malikExample(b, "table4"))
	for row := range 6 {
		s := malikExample(b, fmt.Sprint("table1-row", row+1))
		s.Probes = nil
		compare(s.Name, s)
	}
	compare("table1-row4-probed", malikExample(b, "table1-row4"))
}

// BenchmarkLWTSMemory is the growth of the peak memory with the users of Table IV's
// network. Idle users think for longer as they grow, so the traffic stays the same.
// Usual users bring their traffic, and the links grow with it.
func BenchmarkLWTSMemory(b *testing.B) {
	for _, c := range []struct {
		name  string
		times int
		grow  func(s *simulate.Scenario, times float64)
	}{
		{"idle", 1000, func(s *simulate.Scenario, times float64) {
			for i := range s.Web {
				s.Web[i].MeanThinkS = times * s.Web[i].WithDefaults().MeanThinkS
			}
		}},
		{"usual", 200, func(s *simulate.Scenario, times float64) {
			for i := range s.Links {
				s.Links[i].Mbps *= times
			}
		}},
	} {
		few, many := malikExample(b, "table4"), malikExample(b, "table4")
		few.DurationS, many.DurationS = 10, 10
		c.grow(many, float64(c.times))
		added := 0
		for i := range many.Web {
			many.Web[i].Users *= c.times
			added += many.Web[i].Users - few.Web[i].Users
		}
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				before, after := fastestSimulation(b, few, "lwts"), fastestSimulation(b, many, "lwts")
				b.ReportMetric(float64(added), "users")
				b.ReportMetric(after.peakMB, "peak-MB")
				b.ReportMetric((after.peakMB-before.peakMB)*1e6/float64(added), "B/user")
			}
		})
	}
}

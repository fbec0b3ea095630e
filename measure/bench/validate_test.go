package bench

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/flowloom/flowloom/pipelines"
)

// BenchmarkValidate times the validate stage alone on schedules of two sizes. Time
// should grow at most in proportion, and memory not at all.
func BenchmarkValidate(b *testing.B) {
	for _, scale := range []string{"100", "400"} {
		b.Run("scale="+scale, func(b *testing.B) {
			out := b.TempDir()
			measure(b, flowloom(b), "run", "-o", out, "--volume", "trace", "--scale", scale, "--until", "generate")
			for b.Loop() {
				if err := os.RemoveAll(filepath.Join(out, "report.html")); err != nil { // so that it is not reused
					b.Fatal(err)
				}
				c := measure(b, flowloom(b), "validate", "-o", out)
				dir, err := pipelines.Open(out)
				if err != nil {
					b.Fatal(err)
				}
				schedule, err := dir.Generated()
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(float64(schedule.Flows)/1e6, "Mflows")
				b.ReportMetric(c.cpu.Seconds(), "cpu-s")
				b.ReportMetric(c.peakMB, "peak-MB")
			}
		})
	}
}

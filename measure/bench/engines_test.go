package bench

import (
	"cmp"
	"encoding/json"
	"slices"
	"testing"
	"time"

	"github.com/flowloom/flowloom/internal/testenv"
	"github.com/flowloom/flowloom/pipelines"
	"github.com/flowloom/flowloom/simulate"
)

// ns2EventLoop returns how long ns-2 takes on a scenario file, without its set-up.
func ns2EventLoop(b *testing.B, scenario string) time.Duration {
	b.Helper()
	testenv.Program(b, "ns")
	run := measure(b, testenv.Program(b, "python3"), testenv.Shared(b, "reference/ns2ref.py"), scenario, "--seeds", "1")
	var result struct {
		Summary struct {
			EventLoop struct{ Mean float64 } `json:"event_loop_s"`
		}
	}
	if err := json.Unmarshal(run.stdout, &result); err != nil {
		b.Fatal(err)
	}
	return time.Duration(result.Summary.EventLoop.Mean * float64(time.Second))
}

// BenchmarkEnginesAgainstNS2 times each engine against ns-2's event loop: as a whole
// process, and like that loop without the program's start.
func BenchmarkEnginesAgainstNS2(b *testing.B) {
	scenario := testenv.Shared(b, "reference/scenarios/thesis_parking_lot.json")
	peer := ns2EventLoop(b, scenario)
	for _, engine := range []string{"packet", "rtcp", "fluid", "aimd"} {
		b.Run(engine, func(b *testing.B) {
			for b.Loop() {
				ours := fastest(b, flowloom(b), "simulate", scenario, "--engine", engine, "--json")
				b.ReportMetric(ours.wall.Seconds(), "s")
				b.ReportMetric(peer.Seconds(), "ns2-s")
				b.ReportMetric(peer.Seconds()/ours.wall.Seconds(), "x-ns2")
				b.ReportMetric(peer.Seconds()/engineTime(b, engine, scenario).Seconds(), "engine-x-ns2")
			}
		})
	}
}

// engineTime returns the best of three runs of an engine in this process.
func engineTime(b *testing.B, name, path string) time.Duration {
	b.Helper()
	engine, nameErr := pipelines.Engine(name)
	scenario, err := simulate.ReadScenario(path)
	if err := cmp.Or(nameErr, err); err != nil {
		b.Fatal(err)
	}
	times := make([]time.Duration, 3)
	for i := range times {
		start := time.Now()
		if _, err := engine(b.Context(), scenario); err != nil {
			b.Fatal(err)
		}
		times[i] = time.Since(start)
	}
	return slices.Min(times)
}

// BenchmarkStart times the program when it has nothing to do.
func BenchmarkStart(b *testing.B) {
	for b.Loop() {
		b.ReportMetric(fastest(b, flowloom(b), "version").wall.Seconds(), "s")
	}
}

package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/flowloom/flowloom/internal/testenv"
	"github.com/flowloom/flowloom/simulate"
)

// The reference is Linux, or ns-3 for what Linux could not run.
func TestLinuxStackAgreesWithItsReferences(t *testing.T) {
	const seeds = 3
	factors := map[string]map[string]float64{
		"packet": {"Goodput, Mb/s": 1.03, "Mean completion, s": 1.1, "99th percentile, s": 1.25, "Queue, packets": 1.35, "First group, Mb/s": 1.3},
		"rtcp":   {"Goodput, Mb/s": 1.06, "Mean completion, s": 1.15, "99th percentile, s": 1.4, "Queue, packets": 1.6, "First group, Mb/s": 1.3},
	}
	p := &page{ctx: t.Context()}
	for _, result := range must(filepath.Glob(testenv.Shared(t, "reference/modern/scenarios") + "/*.ns3.json")) {
		stem, tool := strings.TrimSuffix(result, ".ns3.json"), "ns3"
		if _, err := os.Stat(stem + ".linux.json"); err == nil {
			tool = "linux"
		}
		s, want := scenario(stem+".json"), reference(stem+".json", tool)
		s.TCP.Stack = simulate.Linux
		for engine, limits := range factors {
			results := p.seeded(engine, s, seeds)
			if results == nil && (engine == "packet" || tool == "linux") {
				t.Errorf("%s refuses %s", engine, s.Name)
			}
			for _, f := range linuxFigures(want) {
				ratio := 0.0
				for _, r := range results {
					ratio += f.ours(r) / seeds / f.theirs(want)
				}
				if limit := limits[f.name]; results != nil && limit > 0 && !(max(ratio, 1/ratio) <= limit) {
					t.Errorf("%s on %s: %s is %.3f times that of %s", engine, s.Name, f.name, ratio, tool)
				}
			}
		}
	}
}

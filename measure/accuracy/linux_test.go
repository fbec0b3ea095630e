package main

import (
	"cmp"
	"testing"

	"github.com/flowloom/flowloom/internal/testenv"
)

// The reference is Linux, or ns-3 for what Linux could not run.
func TestLinuxStackAgreesWithItsReferences(t *testing.T) {
	const seeds = 3
	factors := map[string]map[string]float64{
		"packet": {"Goodput, Mb/s": 1.03, "Mean completion, s": 1.1, "99th percentile, s": 1.25, "Queue, packets": 1.35, "First group, Mb/s": 1.3},
		"rtcp":   {"Goodput, Mb/s": 1.06, "Mean completion, s": 1.15, "99th percentile, s": 1.4, "Queue, packets": 1.6, "First group, Mb/s": 1.3},
	}
	p := &page{ctx: t.Context()}
	for _, c := range modernCases(testenv.Shared(t, "reference/modern/scenarios"), "../../examples/linux") {
		s, want := c.Scenario, cmp.Or(c.linux, c.ns3)
		for engine, limits := range factors {
			results := p.seeded(engine, s, seeds)
			if results == nil && (engine == "packet" || c.linux != nil) {
				t.Errorf("%s refuses %s", engine, s.Name)
			}
			for _, f := range linuxFigures(want) {
				ratio := 0.0
				for _, r := range results {
					ratio += f.ours(r) / seeds / f.theirs(want)
				}
				if limit := limits[f.name]; results != nil && limit > 0 && !(max(ratio, 1/ratio) <= limit) {
					t.Errorf("%s on %s: %s is %.3f times the reference's", engine, s.Name, f.name, ratio)
				}
			}
		}
	}
}

package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/flowloom/flowloom/pipelines"
	"github.com/flowloom/flowloom/simulate"
)

var update = flag.Bool("update", false, "store the engines' present errors in testdata/stress.txt")

// TestStress fails when an engine moves away from ns-2 on a scenario of
// examples/stress. testdata/stress.txt has each figure's known ratio to ns-2's mean.
func TestStress(t *testing.T) {
	const file = "testdata/stress.txt"
	ratios := stressRatios(t)
	if *update {
		var text strings.Builder
		for _, name := range slices.Sorted(maps.Keys(ratios)) {
			fmt.Fprintf(&text, "%s %.3f\n", name, ratios[name])
		}
		if err := os.WriteFile(file, []byte(text.String()), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	// The factor by which a ratio may be further from 1 than it is known to be.
	slack := map[string]float64{"goodput": 1.02, "completion": 1.08, "loss": 1.2, "queue": 1.15}
	known := strings.Split(strings.TrimSpace(string(must(os.ReadFile(file)))), "\n")
	if len(known) != len(ratios) {
		t.Errorf("%s has %d figures, and the engines give %d", file, len(known), len(ratios))
	}
	for _, line := range known {
		var engine, scenario, figure string
		var was float64
		if _, err := fmt.Sscan(line, &engine, &scenario, &figure, &was); err != nil {
			t.Fatalf("%s: %q: %v", file, line, err)
		}
		now, measured := ratios[engine+" "+scenario+" "+figure]
		if !measured || !(max(now, 1/now) <= max(was, 1/was)*slack[figure]) {
			t.Errorf("%s on %s: the %s is %.3f times ns-2's, and was %.3f", engine, scenario, figure, now, was)
		}
	}
}

// stressRatios returns the engines' figures over ns-2's, by "engine scenario figure".
// Each is a mean over three seeds.
func stressRatios(t *testing.T) map[string]float64 {
	const seeds = 3
	ratios := map[string]float64{}
	for _, result := range must(filepath.Glob("../../examples/stress/*.ns2.json")) {
		path := strings.TrimSuffix(result, ".ns2.json") + ".json"
		s, want := scenario(path), ns2(path)
		link := want.lossiestLink()
		for _, engine := range []string{"packet", "rtcp", "fluid", "aimd", "rtcp/coarse"} {
			name, _, coarse := strings.Cut(engine, "/")
			if coarse { // no flow falls back on whole packets, so the trains' own rules show
				s.RTCP.Tolerance = 0.5
			}
			for s.Seed = range seeds {
				got, err := must(pipelines.Engine(name))(t.Context(), s)
				if _, refused := errors.AsType[*simulate.UnsupportedError](err); refused {
					break
				} else if err != nil {
					t.Fatal(err)
				}
				add := func(figure string, ratio float64) { ratios[engine+" "+s.Name+" "+figure] += ratio / seeds }
				add("goodput", got.Summary.GoodputMbps/want.Summary.Goodput.Mean)
				if mean := want.Summary.CompletionMean; mean != nil {
					add("completion", *got.Summary.MeanS/mean.Mean)
				}
				if l := want.Links[link]; l.Loss.Mean > 1e-4 {
					add("loss", got.Links[link].LossRate/l.Loss.Mean)
					add("queue", math.Max(got.Links[link].MeanQueuePackets/l.Queue.Mean, 1e-3))
				}
			}
		}
	}
	return ratios
}

func TestFlowLevelEnginesWarnOfDataBothWays(t *testing.T) {
	for name, warns := range map[string]bool{"two_way": true, "mixed_rtt": false} {
		for _, engine := range []string{"fluid", "aimd"} {
			got := must(must(pipelines.Engine(engine))(t.Context(), scenario("../../examples/stress/"+name+".json")))
			if (len(got.Warnings) > 0) != warns {
				t.Errorf("%s on %s warns %q", engine, name, got.Warnings)
			}
		}
	}
}

// ns-2's stored results have no scenario in which lost ACKs decide the outcome, so
// the packet engine is the reference here. Without ACK loss rtcp has 3 timeouts.
func TestLostACKsCauseTimeouts(t *testing.T) {
	s := &simulate.Scenario{
		DurationS: 100, WarmupS: 20, TCP: simulate.DefaultTCP(),
		Links: []simulate.Link{{A: "a", B: "b", Mbps: 20, DelayMS: 50, BufferPackets: 40}},
		Flows: []simulate.Flow{{Src: "a", Dst: "b", Count: 2}},
		UDP:   []simulate.UDP{{Src: "b", Dst: "a", Mbps: 20.5, PacketBytes: 40, StartS: 5}},
	}
	s.TCP.DelayedACK = false
	timeouts := func(engine string) float64 {
		return must(must(pipelines.Engine(engine))(t.Context(), s)).Summary.Timeouts
	}
	if got, want := timeouts("rtcp"), timeouts("packet"); got < want/2 || got > 2*want {
		t.Errorf("rtcp has %g timeouts, and packet %g", got, want)
	}
}

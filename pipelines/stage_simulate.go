package pipelines

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/text/units"
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/topology"
)

const (
	// The links' series together, and the total's, have at most so many bins unless
	// the settings give the width.
	linkSeriesBins  = 1 << 19
	totalSeriesBins = 1 << 22

	finestLinkBin  = 10 * time.Millisecond
	finestTotalBin = time.Millisecond

	progressSteps = 1000
)

// SimulateSettings are the settings of the simulate stage.
type SimulateSettings struct {
	Engine string       `json:"engine"`
	TCP    simulate.TCP `json:"tcp"`
	// BufferPackets is the size of every buffer. With 0 each holds 100 ms of its link.
	BufferPackets int `json:"buffer_packets,omitempty"`
	// SeriesBin is the width of the bins of each link's series. With 0 it grows
	// from 10 ms with the duration and the number of links.
	SeriesBin  time.Duration         `json:"series_bin_ns,omitempty"`
	Foreground []simulate.Foreground `json:"foreground,omitempty"`
	RTCP       simulate.RTCPOptions  `json:"rtcp,omitzero"`
}

func defaultSimulate() SimulateSettings {
	return SimulateSettings{Engine: "rtcp", TCP: simulate.Replay(&topology.Graph{}, nil, 0).TCP}
}

func simulateRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Matrix, Generate},
		settings: []any{s.Simulate, s.Seed},
		outputs:  []string{simulationFile, linkSeriesFile, totalSeriesFile, completionsFile},
		check:    checkSimulate,
		run:      runSimulate,
	}
}

func (s *SimulateSettings) scenario(g *topology.Graph, schedule flows.Table, duration time.Duration) *simulate.Scenario {
	scenario := simulate.Replay(g, schedule, duration)
	scenario.TCP, scenario.Foreground, scenario.RTCP = s.TCP, s.Foreground, s.RTCP
	scenario.Schedule.BufferPackets = s.BufferPackets
	return scenario
}

// checkSimulate starts the engine on an empty schedule with a context that has
// ended, so that it says now what it would refuse later.
func checkSimulate(t *task) error {
	s := &t.Settings.Simulate
	engine, err := Engine(s.Engine)
	if err != nil {
		return err
	}
	if s.SeriesBin < 0 {
		return invalidf("`simulate.series_bin_ns` is %v; it must be positive", s.SeriesBin)
	}
	g, _, err := t.Settings.Matrix.graph()
	if err != nil {
		return nil //nolint:nilerr // The matrix stage reports it, or else has stored the graph.
	}
	scenario := s.scenario(g, flows.Slice{}.Table(), time.Millisecond)
	for _, f := range s.Foreground {
		if f.StartS >= scenario.DurationS {
			scenario.DurationS = f.StartS + 1
		}
	}
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	if _, err := engine(ended, scenario); err != nil && !errors.Is(err, context.Canceled) {
		return &SettingError{err}
	}
	return nil
}

func runSimulate(ctx context.Context, t *task) error {
	scenario, duration, err := t.dir.replayScenario(&t.Settings)
	if err != nil {
		return err
	}
	s, g := &t.Settings.Simulate, scenario.Schedule.Graph
	scenario.Series = simulate.SeriesOptions{
		BinS:      cmp.Or(s.SeriesBin, binWidth(duration, finestLinkBin, linkSeriesBins/max(len(g.Links), 1))).Seconds(),
		TotalBinS: binWidth(duration, finestTotalBin, totalSeriesBins).Seconds(),
	}
	scenario.Progress = func(nowS float64) { t.progress(int64(progressSteps*nowS/scenario.DurationS), progressSteps) }
	result, err := replay(ctx, t, scenario)
	if err != nil {
		return err
	}
	describeReplay(t, result)
	return storeReplay(t, result, scenario.DurationS)
}

// replayScenario returns the scenario that replays the directory's schedule, and its length.
func (d *Dir) replayScenario(s *Settings) (*simulate.Scenario, time.Duration, error) {
	g, err := d.Topology()
	if err != nil {
		return nil, 0, err
	}
	summary, err := d.Generated()
	if err != nil {
		return nil, 0, err
	}
	schedule, span, err := d.Schedule()
	if err != nil {
		return nil, 0, err
	}
	scenario := s.Simulate.scenario(g, schedule, span.Duration())
	scenario.Seed, scenario.Schedule.Burstiness = s.Seed, summary.Burstiness
	return scenario, span.Duration(), nil
}

// binWidth doubles a width until no more than so many bins cover the duration.
func binWidth(duration, width time.Duration, bins int) time.Duration {
	for duration/width >= time.Duration(max(bins, 1)) {
		width *= 2
	}
	return width
}

// replay runs the engine, and writes each flow's completion as it ends.
func replay(ctx context.Context, t *task, scenario *simulate.Scenario) (result *simulate.Result, err error) {
	engine, err := Engine(t.Settings.Simulate.Engine)
	if err != nil {
		return nil, err
	}
	var engineErr error // not the file's fault, so kept from its name
	err = t.create(completionsFile, func(w io.Writer) error {
		return completionsFormat().Write(w, func(add func(Completion) error) error {
			scenario.Schedule.Brief = true
			scenario.Schedule.Ended = func(c simulate.Completion) error { return add(newCompletion(c)) }
			result, engineErr = engine(ctx, scenario)
			return engineErr
		})
	})
	return result, cmp.Or(engineErr, err)
}

// heavyLoss is the loss rate above which a replay no longer shows the schedule's load.
const heavyLoss = 0.05

func describeReplay(t *task, r *simulate.Result) {
	line := fmt.Sprintf("%s engine: goodput %s", r.Engine, units.FormatRate(r.Summary.GoodputMbps*1e6))
	if c := r.Summary.Completions; c != nil && c.P50S != nil {
		line += fmt.Sprintf("; %d connections finished (median %.3g s), %d still open at the end", c.Finished, *c.P50S, c.Unfinished)
	}
	t.sayf("%s", line)
	if len(r.Links) == 0 {
		return
	}
	busiest := slices.MaxFunc(r.Links, func(a, b simulate.LinkResult) int { return cmp.Compare(a.Utilisation, b.Utilisation) })
	t.sayf("busiest link %s to %s: utilisation %.3g%%, loss %.2g%%, mean queue %.3g packets",
		busiest.From, busiest.To, 100*busiest.Utilisation, 100*busiest.LossRate, busiest.MeanQueuePackets)
	lossiest := slices.MaxFunc(r.Links, func(a, b simulate.LinkResult) int { return cmp.Compare(a.LossRate, b.LossRate) })
	if lossiest.LossRate > heavyLoss {
		t.warn(fmt.Sprintf("the link from %s to %s drops %.0f%% of its packets, so flows take longer than scheduled: `generate.scale` lowers the load",
			lossiest.From, lossiest.To, 100*lossiest.LossRate))
	}
	for entry, flow := range t.Settings.Simulate.Foreground {
		describeForeground(t, flow, slices.DeleteFunc(slices.Clone(r.Foreground), func(f simulate.ForegroundResult) bool { return f.Entry != entry }))
	}
}

// describeForeground gives the means over a foreground flow's transfers, or its one stream.
func describeForeground(t *task, flow simulate.Foreground, results []simulate.ForegroundResult) {
	var mean simulate.ForegroundResult
	finished := 0
	for _, f := range results {
		n := float64(len(results))
		mean.ThroughputMbps += f.ThroughputMbps / n
		mean.MeanDelayMS += f.MeanDelayMS / n
		mean.JitterMS += f.JitterMS / n
		mean.LossRate += f.LossRate / n
		if f.CompletionS != nil {
			finished++
		}
	}
	kind := "stream"
	if flow.Bytes > 0 {
		kind = fmt.Sprintf("transfers (%d of %d finished)", finished, max(flow.Transfers, 1))
	}
	t.sayf("foreground %s from %s to %s: %s, delay %.3g ms, jitter %.3g ms, loss %.2g%%",
		kind, flow.Src, flow.Dst, units.FormatRate(mean.ThroughputMbps*1e6), mean.MeanDelayMS, mean.JitterMS, 100*mean.LossRate)
}

package pipelines

import (
	"context"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/generate"
	"github.com/flowloom/flowloom/internal/text/units"
	"github.com/flowloom/flowloom/model"
)

const (
	scheduleFile     = "schedule.parquet"
	generatedFile    = "generate.json"
	generatedVersion = 1

	matrixVolume = "matrix"
	traceVolume  = "trace"

	leastScale, mostScale = 1e-6, 1e6
	volumeTolerance       = 0.05
)

// GenerateSettings are the settings of the generate stage.
type GenerateSettings struct {
	// Volume says what the total rate follows: "matrix", or "trace" for θ = 1.
	Volume string  `json:"volume"`
	Scale  float64 `json:"scale"` // α
	// Duration is that of the schedule, or 0 for the trace's.
	Duration time.Duration `json:"duration_ns,omitempty"`
}

func defaultGenerate() GenerateSettings { return GenerateSettings{Volume: matrixVolume, Scale: 1} }

func generateRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Model, Matrix, Map},
		settings: []any{s.Generate, s.Seed},
		outputs:  []string{scheduleFile, generatedFile},
		check:    checkGenerate,
		run:      runGenerate,
	}
}

func checkGenerate(t *task) error {
	switch s := &t.Settings.Generate; {
	case s.Volume != matrixVolume && s.Volume != traceVolume:
		return invalidf("unknown volume %q: use %s or %s", s.Volume, matrixVolume, traceVolume)
	case !(s.Scale >= leastScale && s.Scale <= mostScale):
		return invalidf("`generate.scale` is %g; it must be from %g to %g", s.Scale, leastScale, mostScale)
	case s.Duration != 0 && (s.Duration < generate.MinDuration || s.Duration > generate.MaxDuration):
		return invalidf("`generate.duration_ns` is %v; it must be from 1ms to 100 years", s.Duration)
	}
	return nil
}

type storedSummary struct {
	Version int `json:"version"`
	generate.Summary
}

func runGenerate(ctx context.Context, t *task) error {
	m, err := t.dir.Model()
	if err != nil {
		return err
	}
	var net generate.Network
	if net.Graph, net.Matrix, err = t.dir.Matrix(); err != nil {
		return err
	}
	if net.Mapping, err = t.dir.Mapping(); err != nil {
		return err
	}
	s := &t.Settings.Generate
	opts := generate.Options{
		Volume: s.Scale, Duration: s.Duration, Seed: t.Settings.Seed,
		Progress: func(done float64) { t.progress(int64(done*progressSteps), progressSteps) },
	}
	if s.Volume == matrixVolume {
		opts.Volume *= net.Mapping.Theta
	}
	var summary *generate.Summary
	err = t.create(scheduleFile, func(w io.Writer) error {
		out := flows.NewWriter(w)
		if summary, err = generate.Schedule(ctx, m, net, opts, out); err != nil {
			return err
		}
		return out.Close(summary.Span())
	})
	if err != nil {
		return err
	}
	t.sayf("%d flows in %.4g s: %s, %.3g times the trace's rate", summary.Flows, summary.Seconds,
		units.FormatRate(8*float64(summary.Bytes)/summary.Seconds), summary.Volume)
	if got := float64(summary.Bytes) / (summary.Volume * summary.Seconds * m.BytesPerSecond()); summary.Flows == 0 {
		t.warn("the schedule is empty: raise `generate.scale` or `generate.duration_ns`")
	} else if m.Method == model.Matched && math.Abs(got-1) > volumeTolerance {
		t.warn(fmt.Sprintf("the schedule has too few flows to meet its volume, and carries %.0f%% of it: raise `generate.scale` or `generate.duration_ns`", 100*got))
	}
	return t.createJSON(generatedFile, storedSummary{generatedVersion, *summary})
}

// Schedule returns the synthetic flows, in order of start, and the period they cover.
func (d *Dir) Schedule() (flows.Table, flows.Span, error) {
	path, err := d.output(Generate, scheduleFile)
	if err != nil {
		return nil, flows.Span{}, err
	}
	table, info, err := flows.Open(path)
	return table, info.Span, err
}

// Generated returns the content of generate.json.
func (d *Dir) Generated() (*generate.Summary, error) {
	stored, err := readJSON[storedSummary](d, Generate, generatedFile, generatedVersion)
	if err != nil {
		return nil, err
	}
	return &stored.Summary, nil
}

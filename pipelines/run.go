package pipelines

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/flowloom/flowloom/internal/version"
)

// A Job is the work for one run directory.
type Job struct {
	Dir string
	// Inputs are captures, flow logs and directories of them; "-" is Stdin. With
	// none, the trace is the built-in sample, unless the settings give a model.
	Inputs   []string
	Stdin    io.Reader
	Settings Settings
	Command  string   // for the manifest and the report: how to repeat the run
	Observer Observer // may be nil
}

// An Observer follows a job. Progress may be called from any goroutine.
type Observer interface {
	Started(Stage)
	// Progress reports the running stage's work; total is 0 if it is unknown.
	Progress(done, total int64)
	Finished(record Record, reused bool)
}

// A Phraser is an observer with its own names for the settings. Errors, warnings and
// summaries name a setting by its place in [Settings], in backquotes, such as
// `generate.scale`. Phrase rewrites a warning or a summary before it is stored.
type Phraser interface {
	Observer
	Phrase(message string) string
}

func phrase(o Observer, message string) string {
	if p, ok := o.(Phraser); ok {
		return p.Phrase(message)
	}
	return message
}

type noObserver struct{}

func (noObserver) Started(Stage)         {}
func (noObserver) Progress(_, _ int64)   {}
func (noObserver) Finished(Record, bool) {}

func (j *Job) observer() Observer {
	if j.Observer == nil {
		return noObserver{}
	}
	return j.Observer
}

// traceStages are those that a given model makes needless.
func traceStages() []Stage { return []Stage{Ingest, Features, Cluster} }

// Run runs the stages up to and including until, and reuses those that are up to date.
func Run(ctx context.Context, job Job, until Stage) error {
	stages, err := job.plan(until)
	if err != nil {
		return err
	}
	return job.inWorkspace(func(w *workspace) error {
		if len(job.Inputs) == 0 && len(w.Manifest.Arguments) > 0 && w.Manifest.Has(Ingest) && slices.Contains(stages, Ingest) {
			return invalidf("%s holds a run of %s, which the built-in sample would replace: give the inputs again, or another directory",
				job.Dir, w.Manifest.Arguments[0])
		}
		return job.runAll(ctx, w, stages)
	})
}

// plan checks the settings, and returns the stages of a run.
func (j *Job) plan(until Stage) ([]Stage, error) {
	until, err := ParseStage(string(until))
	if err != nil {
		return nil, err
	}
	stages := Stages()[:slices.Index(Stages(), until)+1]
	if len(j.Inputs) == 0 && len(j.Settings.Model.Files) > 0 {
		if slices.Contains(traceStages(), until) {
			return nil, invalidf("the %s stage needs a trace, not a model", until)
		}
		stages = stages[len(traceStages()):]
	}
	return stages, j.check(stages)
}

func (j *Job) runAll(ctx context.Context, w *workspace, stages []Stage) error {
	if !slices.Contains(stages, Ingest) && w.Manifest.Has(Ingest) { // a trace from an earlier run is not this run's
		if err := w.adopt(w.view(j, traceStages()...)); err != nil {
			return err
		}
	}
	for _, stage := range stages {
		if err := j.update(ctx, w, stage, j.Settings.recipe(stage)); err != nil {
			return err
		}
	}
	return nil
}

// RunStage runs one stage, unless it is up to date. Stages that it needs run
// first if they are missing or were made with other settings; but the inputs are
// read only when the stage is [Ingest] itself.
func RunStage(ctx context.Context, job Job, stage Stage) error {
	stage, err := ParseStage(string(stage))
	if err != nil {
		return err
	}
	if err := job.check([]Stage{stage}); err != nil {
		return err
	}
	return job.inWorkspace(func(w *workspace) error {
		if stage != Ingest {
			job.Inputs = w.Manifest.Arguments
		}
		stages := job.prerequisites(ctx, w, stage)
		if slices.Contains(stages, Ingest) {
			return fmt.Errorf("%s has no intact flow table for the %s stage: first run `flowloom ingest INPUT -o %[1]s`", job.Dir, stage)
		}
		if err := job.check(stages); err != nil {
			return err
		}
		for _, s := range append(stages, stage) {
			if err := job.update(ctx, w, s, job.Settings.recipe(s)); err != nil {
				return err
			}
		}
		return nil
	})
}

// prerequisites returns, in order, the stages that must run before target can.
func (j *Job) prerequisites(ctx context.Context, w *workspace, target Stage) []Stage {
	order := Stages()[:slices.Index(Stages(), target)]
	wanted := []Stage{target}
	var stale []Stage
	for _, stage := range slices.Backward(order) {
		record := w.Manifest.Record(stage)
		if slices.ContainsFunc(wanted, func(s Stage) bool {
			r := j.Settings.recipe(s)
			return slices.Contains(r.needs, stage) || record != nil && slices.Contains(r.uses, stage)
		}) {
			wanted = append(wanted, stage)
			if record == nil || !w.intact(ctx, record) {
				stale = append(stale, stage)
			}
		}
	}
	fresh := w.view(j, stale...)
	return slices.DeleteFunc(order, func(s Stage) bool { return !slices.Contains(wanted, s) || fresh.Manifest.Has(s) })
}

func (j *Job) check(stages []Stage) error {
	for _, stage := range stages {
		if check := j.Settings.recipe(stage).check; check != nil {
			if err := check(&task{Job: j}); err != nil {
				return err
			}
		}
	}
	return nil
}

func (j *Job) inWorkspace(work func(*workspace) error) error {
	w, err := acquire(j.Dir)
	if err != nil {
		return err
	}
	return errors.Join(work(w), w.release())
}

// update runs a stage, or reuses it.
func (j *Job) update(ctx context.Context, w *workspace, stage Stage, r recipe) error {
	j.observer().Started(stage)
	t := &task{Job: j, dir: w.view(j, stage), record: Record{Stage: stage, ToolVersion: version.String()}}
	var paths []string
	var err error
	if r.files != nil {
		if paths, err = r.files(t); err != nil {
			return err
		}
	}
	// The inputs are digested while the stage runs, unless their digests may spare it.
	digesting, stop := context.WithCancel(ctx)
	defer stop()
	inputs := sync.OnceValues(func() ([]File, error) {
		files, err := identify(digesting, "", paths)
		return append(files, r.identified...), err
	})
	go inputs() //nolint:errcheck // the later calls return the error
	current := w.view(j)
	old := current.Manifest.Record(stage)
	reused := old != nil && old.ToolVersion == t.record.ToolVersion
	if reused {
		now, err := inputs()
		reused = err == nil && sameFiles(old.Inputs, now) && w.intact(ctx, old)
	}
	if reused {
		t.record, err = *old, w.adopt(current)
	} else {
		err = t.execute(ctx, w, r, inputs)
	}
	if err != nil {
		return err
	}
	j.observer().Finished(t.record, reused)
	if t.dir = w.Dir; r.gate != nil {
		return r.gate(t)
	}
	return nil
}

func (t *task) execute(ctx context.Context, w *workspace, r recipe, inputs func() ([]File, error)) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	staging := w.Path(stagingDir)
	if err := os.MkdirAll(staging, 0o777); err != nil {
		return err
	}
	err := r.run(ctx, t)
	if err != nil {
		return err
	}
	if t.record.Inputs, err = inputs(); err != nil {
		return err
	}
	if t.record.Outputs, err = identifyTree(ctx, staging); err != nil {
		return err
	}
	return w.publish(t.dir, t.record)
}

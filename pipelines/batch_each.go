package pipelines

import (
	"context"
	"encoding/csv"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/flowloom/flowloom/internal/files/atomicfile"
	"github.com/flowloom/flowloom/internal/text/textfile"
	"github.com/flowloom/flowloom/pipelines/internal/tasks"
)

const (
	eachDir     = "each"
	summaryFile = "summary.csv"
)

// An eachBatch makes a run of each file, and then a table of the runs.
type eachBatch struct {
	*batchPlan
	board *tasks.Board
}

func (e *eachBatch) phases() []tasks.Phase {
	names := e.runNames()
	runs := e.filePhase("runs", e.Settings, e.Until, e.FailIf)
	fileKey := runs.Key
	runs.Key = func(task int) string { return tasks.Hash(fileKey(task), names[task]) }
	runs.Run = func(ctx context.Context, task int, _ string) ([]string, error) {
		return e.run(ctx, e.Files[task].Path, filepath.Join(e.dir, eachDir, names[task]))
	}
	summarise := func(context.Context, int, string) ([]string, error) {
		return nil, atomicfile.Write(e.summaryPath(), func(w io.Writer) error { return e.writeSummary(w, names) })
	}
	return []tasks.Phase{runs, {Name: "summary", Tasks: []string{wholeRun}, Run: summarise}}
}

func (p *batchPlan) summaryPath() string { return filepath.Join(p.dir, summaryFile) }

// dropSummary removes the table of an earlier batch, which this one may not get to replace.
func (p *batchPlan) dropSummary() error {
	if !p.Each {
		return nil
	}
	return os.RemoveAll(p.summaryPath())
}

// runNames names each run after its file, with a hash of the path if files share a name.
func (e *eachBatch) runNames() []string {
	names, uses := make([]string, len(e.Files)), map[string]int{}
	for i, f := range e.Files {
		names[i] = filepath.Base(f.Path)
		uses[strings.ToLower(names[i])]++
	}
	for i, name := range names {
		if uses[strings.ToLower(name)] > 1 || !filepath.IsLocal(name) {
			names[i] += "-" + tasks.Hash(e.Files[i].Path)[:8]
		}
	}
	return names
}

// run returns every file that the run read or wrote.
func (e *eachBatch) run(ctx context.Context, input, dir string) ([]string, error) {
	if err := Run(ctx, e.job(dir, []string{input}, nil), e.Until); err != nil {
		return nil, err
	}
	run, err := Open(dir)
	if err != nil {
		return nil, err
	}
	files := []string{run.Path(manifestFile)}
	for _, record := range run.Manifest.Stages {
		for _, f := range record.Inputs {
			files = append(files, f.Path)
		}
		for _, f := range record.Outputs {
			files = append(files, run.Path(f.Path))
		}
	}
	return files, nil
}

func summaryColumns() []string {
	return []string{
		"file", "run", "start", "duration_s", "ip_packets", "ip_bytes", "flows",
		"hosts", "clusters", "flows_per_s", "bps", "warnings", "error",
	}
}

func (e *eachBatch) writeSummary(w io.Writer, names []string) error {
	columns := summaryColumns()
	rows := [][]string{columns}
	for task, outcome := range e.board.PhaseOutcomes(0) {
		cells := map[string]string{"file": e.Files[task].Path, "error": outcome.Cause}
		if outcome.State == tasks.Done {
			cells["run"] = eachDir + "/" + names[task]
			if err := describeRun(cells, filepath.Join(e.dir, eachDir, names[task])); err != nil {
				return err
			}
		}
		row := slices.Clone(columns)
		for i, column := range columns {
			row[i] = textfile.EscapeCell(textfile.Printable(cells[column]))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

// describeRun fills in the cells that a run's finished stages give.
func describeRun(cells map[string]string, dir string) error {
	run, err := Open(dir)
	if err != nil {
		return err
	}
	trace, err := run.IngestSummary()
	if err != nil {
		return err
	}
	count := func(n int64) string { return strconv.FormatInt(n, 10) }
	number := func(x float64, decimals int) string { return strconv.FormatFloat(x, 'f', decimals, 64) }
	cells["start"] = time.Unix(0, int64(trace.Span.Start)).UTC().Format(time.RFC3339)
	cells["duration_s"] = number(trace.Span.Duration().Seconds(), 3)
	cells["ip_packets"], cells["ip_bytes"], cells["flows"] = count(trace.IPPackets), count(trace.IPBytes), count(trace.Flows)
	cells["warnings"] = strings.Join(run.Manifest.Warnings(), "; ")
	if !run.Manifest.Has(Model) {
		return nil
	}
	m, err := run.Model()
	if err != nil {
		return err
	}
	cells["hosts"], cells["clusters"] = number(m.Hosts(), 0), strconv.Itoa(len(m.Clusters))
	cells["flows_per_s"], cells["bps"] = number(m.FlowsPerSecond(), 3), number(8*m.BytesPerSecond(), 0)
	return nil
}

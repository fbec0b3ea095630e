package pipelines

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/flowloom/flowloom/pipelines/internal/slurm"
	"github.com/flowloom/flowloom/pipelines/internal/tasks"
)

// A BatchStatus says how far a batch has come.
type BatchStatus struct {
	Phases []PhaseStatus `json:"phases"` // in order
	// Queued and Running count the batch's tasks on a cluster.
	Queued  int `json:"queued"`
	Running int `json:"running"`
	// Attended says that another process is running the batch, or waiting for it.
	Attended bool `json:"attended"`
	// Summary is the path of summary.csv, once a batch of one run for each file has written it.
	Summary string `json:"summary,omitempty"`

	logs string // the directory of the cluster's logs, if it has any
}

// A PhaseStatus counts the tasks of one phase of a batch.
type PhaseStatus struct {
	Name     string    `json:"name"`
	Tasks    int       `json:"tasks"`
	Done     int       `json:"done"`
	Reused   int       `json:"reused,omitempty"` // of those, the ones that were done before this run
	Failures []Failure `json:"failures,omitempty"`
}

// A Failure is a task that ended with an error.
type Failure struct {
	Task  string `json:"task"` // an input file, a partition's number, or the run
	Cause string `json:"cause"`
}

// String returns the cause, after the task unless it names that itself.
func (f Failure) String() string {
	if strings.Contains(f.Cause, f.Task) || f.Task == wholeRun {
		return f.Cause
	}
	return f.Task + ": " + f.Cause
}

// Ended returns the number of tasks that are done or have failed.
func (p *PhaseStatus) Ended() int { return p.Done + len(p.Failures) }

// Active reports whether a cluster still has tasks of the batch.
func (s *BatchStatus) Active() bool { return s.Queued+s.Running > 0 }

func (s *BatchStatus) queue() slurm.Queue { return slurm.Queue{Waiting: s.Queued, Running: s.Running} }

// Err returns nil if every task is done, and otherwise says what is not.
func (s *BatchStatus) Err() error {
	var problems []string
	for _, p := range s.Phases {
		if missing := p.Tasks - p.Ended(); missing > 0 {
			if len(problems) == 0 || p.Ended() > 0 {
				problems = append(problems, s.unfinished(p.Name, missing))
			}
			break
		}
		switch n := len(p.Failures); {
		case n == 1 && p.Failures[0].Task == wholeRun:
			problems = append(problems, p.Failures[0].Cause)
		case n > 0:
			problems = append(problems, fmt.Sprintf("%d of %d %s tasks failed, the first with %s", n, p.Tasks, p.Name, p.Failures[0]))
		}
	}
	if len(problems) == 0 {
		return nil
	}
	return errors.New(strings.Join(problems, "; "))
}

func (s *BatchStatus) unfinished(phase string, missing int) string {
	text := fmt.Sprintf("%d of the %s tasks did not finish: run the batch again to do what is missing", missing, phase)
	if s.logs != "" {
		text += " (Slurm's logs are in " + s.logs + ")"
	}
	return text
}

// ReadBatchStatus returns the status of the last batch in a run directory.
func ReadBatchStatus(ctx context.Context, dir string) (*BatchStatus, error) {
	plan, err := readPlan(dir)
	if err != nil {
		return nil, err
	}
	board := plan.board(nil)
	queue, err := queueOf(ctx, board) // before the receipts, so that a task is not missed in both
	if err != nil {
		return nil, err
	}
	attended := isLocked(plan.path(""))
	status := plan.status(board, queue)
	status.Attended = attended
	return status, nil
}

func queueOf(ctx context.Context, board *tasks.Board) (slurm.Queue, error) {
	ids, err := board.Jobs()
	if err != nil {
		return slurm.Queue{}, err
	}
	return slurm.Query(ctx, ids)
}

func (p *batchPlan) status(board *tasks.Board, queue slurm.Queue) *BatchStatus {
	s := &BatchStatus{Queued: queue.Waiting, Running: queue.Running}
	if p.OnCluster {
		s.logs = p.path(logDir)
	}
	for i, outcomes := range board.Outcomes() {
		phase := PhaseStatus{Name: board.Phases[i].Name, Tasks: len(outcomes)}
		for task, o := range outcomes {
			switch o.State {
			case tasks.Done:
				phase.Done++
				if o.Reused {
					phase.Reused++
				}
			case tasks.Failed:
				phase.Failures = append(phase.Failures, Failure{board.Phases[i].Tasks[task], o.Cause})
			}
		}
		s.Phases = append(s.Phases, phase)
	}
	if p.Each && s.Phases[len(s.Phases)-1].Done > 0 {
		s.Summary = p.summaryPath()
	}
	return s
}

// A tracker keeps the status of a running batch, and tells a watcher of changes.
type tracker struct {
	plan   *batchPlan
	board  *tasks.Board
	watch  func(*BatchStatus)
	status *BatchStatus
}

func newTracker(plan *batchPlan, board *tasks.Board, watch func(*BatchStatus)) *tracker {
	if watch == nil {
		watch = func(*BatchStatus) {}
	}
	t := &tracker{plan: plan, board: board, watch: watch}
	t.read(slurm.Queue{})
	return t
}

// read takes the status from the receipts.
func (t *tracker) read(queue slurm.Queue) *BatchStatus {
	t.status = t.plan.status(t.board, queue)
	return t.status
}

// queued follows a cluster.
func (t *tracker) queued(queue slurm.Queue) {
	if queue != t.status.queue() || queue == (slurm.Queue{}) {
		t.watch(t.read(queue))
	}
}

// ended follows the worker pool. Reading every receipt after every task would take
// time in the square of their number, so it reads them only as a phase ends.
func (t *tracker) ended(phase, ended int) {
	if ended == t.status.Phases[phase].Tasks {
		t.watch(t.read(slurm.Queue{}))
		return
	}
	next := *t.status
	next.Phases = slices.Clone(next.Phases)
	next.Phases[phase].Done = ended
	t.watch(&next)
}

package tasks

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/flowloom/flowloom/pipelines/internal/slurm"
)

// A kitchen is a board that copies input files and then joins the copies.
type kitchen struct {
	Board
	t      *testing.T
	inputs string
	mu     sync.Mutex
	ran    []string
}

func newKitchen(t *testing.T, names ...string) *kitchen {
	k := &kitchen{Board: Board{Dir: t.TempDir()}, t: t, inputs: t.TempDir()}
	input := func(task int) string { return filepath.Join(k.inputs, k.Phases[0].Tasks[task]) }
	k.Phases = []Phase{
		{
			Name: "copy", Tasks: names, Optional: true,
			Key: func(task int) string { return Stamp(input(task)) },
			Run: func(_ context.Context, task int, dir string) ([]string, error) {
				k.note(k.Phases[0].Tasks[task])
				content, err := os.ReadFile(input(task))
				if err != nil {
					return nil, err
				}
				return nil, os.WriteFile(filepath.Join(dir, "copy"), content, 0o666)
			},
		},
		{
			Name: "join", Tasks: []string{"all"},
			Key: func(int) string { return "" },
			Run: func(context.Context, int, string) ([]string, error) {
				k.note("join")
				return nil, nil
			},
		},
	}
	return k
}

func (k *kitchen) note(name string) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.ran = append(k.ran, name)
}

func (k *kitchen) put(path, content string) {
	k.t.Helper()
	if !filepath.IsAbs(path) {
		path = filepath.Join(k.inputs, path)
	}
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		k.t.Fatal(err)
	}
}

// expect runs the board, and requires that just these tasks run.
func (k *kitchen) expect(why, want string) {
	k.t.Helper()
	k.ran = nil
	if err := errors.Join(k.Reset(), k.RunHere(k.t.Context(), 2, func(_, _ int) {})); err != nil {
		k.t.Fatal(err)
	}
	slices.Sort(k.ran)
	if got := strings.Join(k.ran, " "); got != want {
		k.t.Errorf("%s: ran %q, want %q", why, got, want)
	}
}

func TestOnlyWhatIsMissingRuns(t *testing.T) {
	k := newKitchen(t, "a", "b", "c")
	k.expect("with every input missing", "a b c")
	k.put("a", "1")
	k.put("b", "2")
	k.expect("with one input missing", "a b c join")
	if o := k.Outcomes()[0][2]; o.State != Failed || !strings.Contains(o.Cause, filepath.Join(k.inputs, "c")) {
		t.Errorf("the outcome of the missing input is %+v", o)
	}
	k.expect("with it still missing", "c")
	k.put("c", "3")
	k.expect("once it is there", "c join")
	k.expect("with nothing changed", "")
	k.put("b", "22")
	k.expect("after an input changed", "b join")
	k.put(filepath.Join(k.TaskDir(0, 0), "copy"), "")
	k.expect("after an output was cut short", "a")

	dropped := k.TaskDir(0, 0)
	k.Phases[0].Tasks = []string{"b", "c"}
	k.expect("with an input fewer", "join")
	if _, err := os.Stat(dropped); err == nil {
		t.Error("the dropped task's directory is still there")
	}
}

func TestAKilledTaskHoldsUpLaterPhases(t *testing.T) {
	k := newKitchen(t, "a", "b")
	k.put("a", "1")
	k.put("b", "2")
	killed, kill := context.WithCancel(t.Context())
	kill()
	if err := k.Do(killed, "copy", 0); !errors.Is(err, context.Canceled) {
		t.Fatalf("the killed task returned %v", err)
	}
	if err := k.Do(t.Context(), "copy", 1); err != nil {
		t.Fatal(err)
	}
	if err := k.Do(t.Context(), "join", 0); !errors.Is(err, ErrNotReady) {
		t.Errorf("the join returned %v", err)
	}
	want := [][]slurm.Array{
		{{Name: "x-copy", Command: []string{"do", "copy"}, Tasks: []int{0}}},
		{{Name: "x-join", Command: []string{"do", "join"}, Tasks: []int{0}}},
	}
	if diff := cmp.Diff(want, k.Arrays(slurm.Array{Name: "x", Command: []string{"do"}}, 10)); diff != "" {
		t.Error(diff)
	}
	k.expect("after the kill", "a join")
}

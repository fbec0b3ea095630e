package tasks

import (
	"context"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Progress is told how many of a phase's tasks have ended: once before the first
// starts, and again whenever there are more.
type Progress func(phase, ended int)

// RunHere runs the pending tasks in this process, at most workers at a time, until
// a phase lacks what it needs. A task's failure is an outcome and not an error.
func (b *Board) RunHere(ctx context.Context, workers int, progress Progress) error {
	for i, phase := range b.Phases {
		_, basis := b.survey(i, false)
		if basis == "" {
			break
		}
		todo := pending(b.PhaseOutcomes(i))
		var mu sync.Mutex
		ended := len(phase.Tasks) - len(todo)
		progress(i, ended)

		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(workers)
		for _, task := range todo {
			group.Go(func() error {
				if err := ctx.Err(); err != nil {
					return err
				}
				if _, err := b.do(ctx, i, task, basis); err != nil {
					return err
				}
				mu.Lock()
				defer mu.Unlock()
				ended++
				progress(i, ended)
				return nil
			})
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return nil
}

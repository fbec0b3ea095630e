package pipelines

import (
	"context"
	"errors"
)

// SimulateSettings are the settings of the simulate stage.
type SimulateSettings struct {
}

func defaultSimulate() SimulateSettings { return SimulateSettings{} }

func simulateRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Matrix, Generate},
		settings: []any{s.Simulate},
		outputs:  []string{},
		run:      runSimulate,
	}
}

func runSimulate(context.Context, *task) error {
	return errors.New("the simulate stage is not built yet")
}

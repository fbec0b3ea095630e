package pipelines

import (
	"context"
	"errors"
)

// GenerateSettings are the settings of the generate stage.
type GenerateSettings struct {
}

func defaultGenerate() GenerateSettings { return GenerateSettings{} }

func generateRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Model, Matrix, Map},
		settings: []any{s.Generate},
		outputs:  []string{},
		run:      runGenerate,
	}
}

func runGenerate(context.Context, *task) error {
	return errors.New("the generate stage is not built yet")
}

package pipelines

import (
	"context"
	"errors"
)

// ValidateSettings are the settings of the validate stage.
type ValidateSettings struct {
}

func defaultValidate() ValidateSettings { return ValidateSettings{} }

func validateRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Model, Matrix, Map, Generate},
		uses:     []Stage{Ingest, Features, Cluster, Simulate},
		settings: []any{s.Validate},
		outputs:  []string{},
		run:      runValidate,
	}
}

func runValidate(context.Context, *task) error {
	return errors.New("the validate stage is not built yet")
}

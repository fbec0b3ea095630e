package pipelines

import (
	"context"
	"errors"
)

// ModelSettings are the settings of the model stage.
type ModelSettings struct {
	// Files are stored models to use in place of one fitted to a trace.
	Files []string `json:"files,omitempty"`
}

func defaultModel() ModelSettings { return ModelSettings{} }

func modelRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Ingest, Features, Cluster},
		settings: []any{s.Model},
		outputs:  []string{},
		run:      runModel,
	}
}

func runModel(context.Context, *task) error { return errors.New("the model stage is not built yet") }

package pipelines

import (
	"context"
	"errors"
)

// FeaturesSettings are the settings of the features stage.
type FeaturesSettings struct {
}

func defaultFeatures() FeaturesSettings { return FeaturesSettings{} }

func featuresRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Ingest},
		settings: []any{s.Features},
		outputs:  []string{},
		run:      runFeatures,
	}
}

func runFeatures(context.Context, *task) error {
	return errors.New("the features stage is not built yet")
}

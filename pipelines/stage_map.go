package pipelines

import (
	"context"
	"errors"
)

// MapSettings are the settings of the map stage.
type MapSettings struct {
}

func defaultMap() MapSettings { return MapSettings{} }

func mapRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Model, Matrix},
		settings: []any{s.Map},
		outputs:  []string{},
		run:      runMap,
	}
}

func runMap(context.Context, *task) error { return errors.New("the map stage is not built yet") }

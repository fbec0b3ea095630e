package pipelines

import (
	"context"
	"errors"
)

// MatrixSettings are the settings of the matrix stage.
type MatrixSettings struct {
}

func defaultMatrix() MatrixSettings { return MatrixSettings{} }

func matrixRecipe(s *Settings) recipe {
	return recipe{
		uses:     []Stage{Ingest, Model},
		settings: []any{s.Matrix},
		outputs:  []string{},
		run:      runMatrix,
	}
}

func runMatrix(context.Context, *task) error { return errors.New("the matrix stage is not built yet") }

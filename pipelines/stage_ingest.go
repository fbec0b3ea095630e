package pipelines

import (
	"context"
	"errors"
)

// IngestSettings are the settings of the ingest stage.
type IngestSettings struct {
}

func defaultIngest() IngestSettings { return IngestSettings{} }

func ingestRecipe(s *Settings) recipe {
	return recipe{

		settings: []any{s.Ingest},
		outputs:  []string{},
		run:      runIngest,
	}
}

func runIngest(context.Context, *task) error { return errors.New("the ingest stage is not built yet") }

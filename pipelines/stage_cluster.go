package pipelines

import (
	"context"
	"errors"
)

// ClusterSettings are the settings of the cluster stage.
type ClusterSettings struct {
}

func defaultCluster() ClusterSettings { return ClusterSettings{} }

func clusterRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Features},
		settings: []any{s.Cluster},
		outputs:  []string{},
		run:      runCluster,
	}
}

func runCluster(context.Context, *task) error {
	return errors.New("the cluster stage is not built yet")
}

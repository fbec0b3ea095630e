package pipelines

import (
	"context"

	"github.com/flowloom/flowloom/clustering"
)

const (
	clustersFile    = "clusters.json"
	clustersVersion = 1
)

// ClusterSettings are the settings of the cluster stage, as in [clustering.Options].
type ClusterSettings struct {
	K        int `json:"k,omitempty"`
	Restarts int `json:"restarts,omitempty"`
}

func defaultCluster() ClusterSettings { return ClusterSettings{} }

func (s *Settings) clusterOptions() clustering.Options {
	return clustering.Options{K: s.Cluster.K, Restarts: s.Cluster.Restarts, Seed: s.Seed}
}

func clusterRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Features},
		settings: []any{s.Cluster, s.Seed},
		outputs:  []string{clustersFile},
		check:    func(*task) error { return invalid(s.clusterOptions().Check()) },
		run:      runCluster,
	}
}

// invalid marks an error, if there is one, as that of a setting.
func invalid(err error) error {
	if err == nil {
		return nil
	}
	return &SettingError{err}
}

type storedClusters struct {
	Version int `json:"version"`
	clustering.Result
}

func runCluster(ctx context.Context, t *task) error {
	table, err := t.dir.Hosts()
	if err != nil {
		return err
	}
	result, err := clustering.FitTable(ctx, table, t.Settings.clusterOptions())
	if err != nil {
		return err
	}
	return storeClusters(t, result)
}

// storeClusters ends the cluster stage.
func storeClusters(t *task, result *clustering.Result) error {
	how := "by the elbow"
	if t.Settings.Cluster.K > 0 {
		how = "as given"
	}
	t.sayf("k = %d, %s; mean squared distance %.3g", len(result.Clusters), how, result.Error)
	return t.createJSON(clustersFile, storedClusters{clustersVersion, *result})
}

// Clusters returns the clustering of the trace's hosts.
func (d *Dir) Clusters() (*clustering.Result, error) {
	stored, err := readJSON[storedClusters](d, Cluster, clustersFile, clustersVersion)
	if err != nil {
		return nil, err
	}
	return &stored.Result, nil
}

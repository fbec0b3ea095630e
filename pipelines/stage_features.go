package pipelines

import (
	"context"
	"errors"
	"io"

	"github.com/flowloom/flowloom/features"
	"github.com/flowloom/flowloom/flows"
)

const hostsFile = "hosts.parquet"

// FeaturesSettings are the settings of the features stage. Which flows count follows
// from the model's method.
type FeaturesSettings struct{}

func defaultFeatures() FeaturesSettings { return FeaturesSettings{} }

func featuresRecipe(s *Settings) recipe {
	return recipe{
		needs:    []Stage{Ingest},
		settings: []any{s.Features, s.Model.Method.Features()},
		outputs:  []string{hostsFile},
		check:    checkMethod,
		run:      runFeatures,
	}
}

func runFeatures(ctx context.Context, t *task) error {
	table, info, err := t.dir.Flows()
	if err != nil {
		return err
	}
	hosts, err := features.Extract(ctx, t.counted(table, info.Rows), t.Settings.Model.Method.Features())
	if err != nil {
		return err
	}
	return storeHosts(t, features.Stream(hosts))
}

// storeHosts ends the features stage with its table, which it reads once.
func storeHosts(t *task, table features.Table) error {
	var counts hostCounts
	if err := t.create(hostsFile, func(w io.Writer) error { return counts.write(w, table, &t.Settings) }); err != nil {
		return err
	}
	counts.say(t)
	return nil
}

// hostCounts sum up a table of hosts.
type hostCounts struct {
	Hosts    int64 `json:"hosts"`
	Scanners int64 `json:"scanners"`
	Probed   int64 `json:"probed"`
}

// write stores the table and counts it. An empty one is an error.
func (c *hostCounts) write(w io.Writer, table features.Table, s *Settings) error {
	err := features.Write(w, func(yield func(features.Host, error) bool) {
		for h, err := range table {
			c.Hosts++
			if _, clustered := h.Behaviour(); h.Scanner() {
				c.Scanners++
			} else if !clustered {
				c.Probed++
			}
			if !yield(h, err) {
				return
			}
		}
	})
	switch {
	case err != nil || c.Hosts > 0:
		return err
	case s.Model.Method.Features().TCPOnly:
		return errors.New("the trace has no TCP flows, and `model.method` paper models nothing else: use `model.method` matched")
	}
	return errors.New("the trace has no IP flows")
}

func (c *hostCounts) say(t *task) {
	if t.Settings.Model.Method.Features().TCPOnly {
		t.sayf("hosts with TCP flows: %d", c.Hosts)
	} else {
		t.sayf("hosts: %d (scanners: %d, only probed: %d)", c.Hosts, c.Scanners, c.Probed)
	}
}

// counted returns the table, which reports the rows read, over all passes, as progress.
func (t *task) counted(table flows.Table, total int64) flows.Table {
	var done int64
	return func(yield func(*flows.Batch, error) bool) {
		for batch, err := range table {
			if err == nil {
				done += int64(batch.Len())
				t.progress(done, total)
			}
			if !yield(batch, err) {
				return
			}
		}
	}
}

// Hosts returns the trace's hosts.
func (d *Dir) Hosts() (features.Table, error) {
	path, err := d.output(Features, hostsFile)
	if err != nil {
		return nil, err
	}
	return features.Read(path), nil
}

package pipelines

import "github.com/flowloom/flowloom/flows"

// Flows returns the trace's flow table.
func (d *Dir) Flows() (flows.Table, flows.Info, error) {
	path, err := d.output(Ingest, "flows.parquet")
	if err != nil {
		return nil, flows.Info{}, err
	}
	return flows.Open(path)
}

// TraceSeries returns the bytes on the trace's link over time, or nil for a flow log.
func (d *Dir) TraceSeries() (*flows.Series, error) { return nil, nil }

package ingest

import (
	"context"
	"io"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/trace"
)

// MaxPartitions is the most partitions that [Split] makes.
const MaxPartitions = trace.MaxPartitions

// Split is the first half of [Read] for a trace that is read on many machines. It
// deals the packets of one file out to partitions by host pair, and writes them to w
// as a piece file. It needs to know no other file. The options must be those that
// [Join] will get.
//
// Deprecated: It is for Flowloom's own use. Use [Read], or pipelines.RunBatch.
func Split(ctx context.Context, file File, partitions int, opts Options, w io.Writer) error {
	return trace.Split(ctx, trace.File(file), partitions, trace.Options(opts), w)
}

// Join is the second half. It writes to sink the flows of one partition, from the
// piece files of all the trace's files, given in the order of [Files]. Together the
// partitions have exactly the rows that [Read] gives.
//
// Deprecated: It is for Flowloom's own use. Use [Read], or pipelines.RunBatch.
func Join(ctx context.Context, pieces []string, partition int, opts Options, sink flows.Sink) (*Part, error) {
	result, err := trace.Join(ctx, pieces, partition, trace.Options(opts), sink)
	if err != nil {
		return nil, err
	}
	return &Part{*result}, nil
}

// A Part is what a partition gives beside its flows. It survives JSON.
//
// Deprecated: It is for Flowloom's own use. Use [Read], or pipelines.RunBatch.
type Part struct{ partResult }

type partResult = trace.Result

// Span returns the period that the partition observes.
func (p *Part) Span() flows.Span { return p.Summary.Span }

// A Total adds up the parts of all partitions, in any order. The zero value is ready.
//
// Deprecated: It is for Flowloom's own use. Use [Read], or pipelines.RunBatch.
type Total struct{ total trace.Total }

// Add adds one partition's part.
func (t *Total) Add(part *Part) { t.total.Add(&part.partResult) }

// Result returns what [Read] returns for the whole trace.
func (t *Total) Result() (*Summary, *flows.Series) {
	result := t.total.Result()
	return (*Summary)(&result.Summary), result.Series
}

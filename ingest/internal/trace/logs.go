package trace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/flowlog"
)

// flows passes each flow of a log or a Parquet table to visit, and returns the
// period that the file observes.
func (f *file) flows(ctx context.Context, visit func(*flows.Flow) error) (span flows.Span, err error) {
	o := f.kept
	if o == nil {
		if o, err = f.open(ctx, true); err != nil {
			return span, err
		}
		defer o.close()
	}
	f.summary = Summary{}
	counted := func(flow *flows.Flow) error {
		f.summary.Packets += flow.Packets + flow.RevPackets
		return visit(flow)
	}
	if o.format == parquetFormat {
		return f.readTable(ctx, o, counted)
	}
	span = nowhere()
	log, err := flowlog.Options{IdleTimeout: f.opts.idleTimeout()}.Read(f.name(), o, func(flow *flows.Flow) error {
		span = union(span, flows.Span{Start: flow.Start, End: flow.End()})
		return counted(flow)
	})
	f.summary.Formats, f.summary.Skipped, f.summary.Warnings = []string{log.Format}, log.Skipped, log.Warnings
	if err == nil && log.Truncated && f.opts.Strict {
		err = fmt.Errorf("%s: cut short after %d records", f.name(), log.Rows)
	}
	return span, err
}

func (f *file) readTable(ctx context.Context, o *opened, visit func(*flows.Flow) error) (flows.Span, error) {
	f.summary.Formats = []string{parquetFormat}
	if o.regular && !o.compressed {
		return readParquet(ctx, f.Path, visit)
	}
	// Parquet is read from its end, which takes a plain file.
	plain, err := os.CreateTemp("", "flowloom-input-*.parquet")
	if err != nil {
		return flows.Span{}, err
	}
	defer func() { _ = os.Remove(plain.Name()) }() // a leftover does not spoil the result
	_, err = io.Copy(plain, o)
	if err = cmp.Or(err, plain.Close()); err != nil {
		return flows.Span{}, fmt.Errorf("%s: %w", f.name(), err)
	}
	span, err := readParquet(ctx, plain.Name(), visit)
	if err != nil && strings.HasPrefix(err.Error(), plain.Name()) {
		err = errors.New(f.name() + strings.TrimPrefix(err.Error(), plain.Name()))
	}
	return span, err
}

func readParquet(ctx context.Context, path string, visit func(*flows.Flow) error) (flows.Span, error) {
	table, info, err := flows.Open(path)
	if err != nil || info.Rows == 0 {
		return nowhere(), err
	}
	row, covered := 0, nowhere()
	err = table.Each(func(flow *flows.Flow) error {
		if row++; row%flows.BatchRows == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if !flow.SrcIP.IsValid() || !flow.DstIP.IsValid() ||
			min(int64(flow.Duration), flow.Packets, flow.Bytes, flow.RevPackets, flow.RevBytes) < 0 {
			return fmt.Errorf("%s: row %d lacks an address, or has a negative count or duration", path, row)
		}
		covered = union(covered, flows.Span{Start: flow.Start, End: flow.End()})
		return visit(flow)
	})
	if info.Span.Duration() == 0 { // its writer did not say
		return covered, err
	}
	return info.Span, err
}

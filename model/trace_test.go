package model_test

import (
	"bytes"
	"context"
	"time"

	"github.com/flowloom/flowloom/clustering"
	"github.com/flowloom/flowloom/features"
	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest"
	"github.com/flowloom/flowloom/internal/sample"
	"github.com/flowloom/flowloom/model"
)

// sampleFlows returns the flows of a synthetic capture, with its span and series.
func sampleFlows(ctx context.Context, duration time.Duration) (flows.Slice, flows.Span, *flows.Series, error) {
	var capture bytes.Buffer
	if err := sample.Write(ctx, &capture, sample.Options{Seed: sample.DefaultSeed, Duration: duration}); err != nil {
		return nil, flows.Span{}, nil, err
	}
	var table flows.Slice
	summary, series, err := ingest.Read(ctx, []string{"-"}, ingest.Options{Stdin: &capture}, &table)
	if err != nil {
		return nil, flows.Span{}, nil, err
	}
	return table, summary.Span, series, nil
}

// traceOf extracts and clusters the hosts of some flows.
func traceOf(ctx context.Context, table flows.Slice, span flows.Span, method model.Method) (model.Trace, error) {
	trace := model.Trace{Flows: table.Table(), Span: span}
	hosts, err := features.Extract(ctx, trace.Flows, method.Features())
	if err != nil {
		return trace, err
	}
	trace.Hosts = features.Stream(hosts)
	behaviours, err := features.Behaviours(trace.Hosts)
	if err != nil {
		return trace, err
	}
	trace.Clusters, err = clustering.Fit(ctx, behaviours, clustering.Options{Restarts: 1})
	return trace, err
}

// fitFlows models some flows.
func fitFlows(ctx context.Context, table flows.Slice, span flows.Span, method model.Method) (*model.Model, error) {
	trace, err := traceOf(ctx, table, span, method)
	if err != nil {
		return nil, err
	}
	return model.Fit(ctx, trace, method)
}

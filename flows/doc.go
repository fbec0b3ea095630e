// Package flows defines the flow record that every stage shares, and moves
// records as Arrow batches between stages and Parquet files.
//
// Measured flows and synthetic schedules have one schema, so whatever reads one
// reads the other. A producer adds records to a [Builder], which hands full
// batches to a [Sink]; a consumer ranges over a [Table].
package flows

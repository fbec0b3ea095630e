// Package bench holds the benchmarks behind docs/performance.md. Each times the
// built binary, or a package, beside a peer in the same run and reports the ratio.
// Run them with `make bench`.
package bench

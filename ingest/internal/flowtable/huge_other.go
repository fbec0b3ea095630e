//go:build !linux

package flowtable

import "github.com/flowloom/flowloom/ingest/internal/connection"

func makeLarge[T entry | connection.State | uint64](n int) []T { return make([]T, n) }

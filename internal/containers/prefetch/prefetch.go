// Package prefetch asks the processor for memory that will be needed soon. A table that is
// much larger than the cache spends most of its time waiting, unless its misses overlap.
package prefetch

import "unsafe"

// Value asks for the whole of a value, and does not wait for it.
func Value[T any](p *T) { lines(unsafe.Pointer(p), unsafe.Sizeof(*p)) }

// Start asks for the first bytes of a string.
func Start(s string) { lines(unsafe.Pointer(unsafe.StringData(s)), 1) }

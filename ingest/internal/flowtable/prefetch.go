//go:build amd64 || arm64

package flowtable

import "unsafe"

// prefetch asks for a slot, an entry and its state to be brought into the cache, and does not wait for them.
//
//go:noescape
func prefetch(slot *uint64, e *entry, state unsafe.Pointer)

//go:build amd64 || arm64

package flowtable

// prefetch asks for a slot and an entry to be brought into the cache, and does not wait for them.
//
//go:noescape
func prefetch(slot *uint64, e *entry)

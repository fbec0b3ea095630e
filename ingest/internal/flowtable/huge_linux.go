package flowtable

import (
	"syscall"
	"unsafe"

	"github.com/flowloom/flowloom/ingest/internal/connection"
)

const hugePage = 2 << 20

// makeLarge is make for a table that is read at random. It asks for huge pages, without
// which most reads also miss the TLB, at a high price in a virtual machine.
func makeLarge[T entry | connection.State | uint64](n int) []T {
	size := int(unsafe.Sizeof(*new(T)))
	if n*size < hugePage {
		return make([]T, n)
	}
	raw := make([]byte, n*size+hugePage)
	raw = raw[-uintptr(unsafe.Pointer(&raw[0]))%hugePage:][:n*size]
	_ = syscall.Madvise(raw, syscall.MADV_HUGEPAGE)       // only advice
	return unsafe.Slice((*T)(unsafe.Pointer(&raw[0])), n) // none of the types holds a pointer
}

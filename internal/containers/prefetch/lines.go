//go:build amd64 || arm64

package prefetch

import "unsafe"

// lines asks for each cache line of so many bytes. No address makes it fault.
//
//go:noescape
func lines(first unsafe.Pointer, size uintptr)

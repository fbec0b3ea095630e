//go:build !linux

package prefetch

// MakeLarge is make. On Linux it also asks for huge pages.
func MakeLarge[T any](n int) []T { return make([]T, n) }

//go:build !linux

package flowtable

func makeLarge[T entry | uint64](n int) []T { return make([]T, n) }

//go:build !amd64 && !arm64

package flowtable

func prefetch(*uint64, *entry) {}

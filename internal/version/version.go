// Package version says which release of Flowloom this is.
package version

import "runtime/debug"

const module = "github.com/flowloom/flowloom"

// release is set by the linker when the Makefile builds the binary.
var release string

// String returns the release, else the module's version, else "devel".
func String() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, m := range append([]*debug.Module{&info.Main}, info.Deps...) {
			if m.Path == module && m.Version != "" && m.Version != "(devel)" {
				return m.Version
			}
		}
	}
	return "devel"
}

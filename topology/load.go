package topology

import (
	"fmt"
	"strings"
	"time"
)

// Options say how to complete a topology file. The zero value takes every default.
type Options struct {
	// DefaultBps is the capacity of a link that has none in the file.
	DefaultBps float64
	// DefaultDelay is the delay of a link that has neither a delay nor coordinates.
	DefaultDelay time.Duration
}

// Load returns a built-in topology by name, with warnings about what it repaired.
func Load(nameOrPath string, _ Options) (*Graph, []string, error) {
	if g := builtIn(nameOrPath); g != nil {
		return g, nil, nil
	}
	return nil, nil, fmt.Errorf("topology %q is not one of %s", nameOrPath, strings.Join(BuiltIn(), ", "))
}

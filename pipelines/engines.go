package pipelines

import (
	"maps"
	"slices"
	"strings"

	"github.com/flowloom/flowloom/simulate"
)

func engines() map[string]simulate.Engine {
	all := packetEngines()
	maps.Copy(all, rtcpEngines())
	maps.Copy(all, fluidEngines())
	return all
}

// EngineNames returns the names of the engines, sorted.
func EngineNames() []string { return slices.Sorted(maps.Keys(engines())) }

// Engine returns the engine with the given name.
func Engine(name string) (simulate.Engine, error) {
	if engine, known := engines()[name]; known {
		return engine, nil
	}
	return nil, invalidf("unknown engine %q: use %s", name, strings.Join(EngineNames(), ", "))
}

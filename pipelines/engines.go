package pipelines

import (
	"maps"
	"slices"
	"strings"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/aimd"
	"github.com/flowloom/flowloom/simulate/constant"
	"github.com/flowloom/flowloom/simulate/fluid"
	"github.com/flowloom/flowloom/simulate/lwts"
	"github.com/flowloom/flowloom/simulate/packet"
	"github.com/flowloom/flowloom/simulate/rtcp"
)

func engines() map[string]simulate.Engine {
	return map[string]simulate.Engine{
		"packet": packet.Run, "rtcp": rtcp.Run, "lwts": lwts.Run,
		"fluid": fluid.Run, "aimd": aimd.Run, "constant": constant.Run,
	}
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

package pipelines

import (
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/aimd"
	"github.com/flowloom/flowloom/simulate/fluid"
)

func fluidEngines() map[string]simulate.Engine {
	return map[string]simulate.Engine{"fluid": fluid.Run, "aimd": aimd.Run}
}

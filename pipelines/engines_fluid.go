package pipelines

import "github.com/flowloom/flowloom/simulate"

func fluidEngines() map[string]simulate.Engine { return map[string]simulate.Engine{} }

package pipelines

import "github.com/flowloom/flowloom/simulate"

func packetEngines() map[string]simulate.Engine { return map[string]simulate.Engine{} }

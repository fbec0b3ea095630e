package pipelines

import "github.com/flowloom/flowloom/simulate"

func rtcpEngines() map[string]simulate.Engine { return map[string]simulate.Engine{} }

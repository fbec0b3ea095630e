package pipelines

import (
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/lwts"
	"github.com/flowloom/flowloom/simulate/packet"
)

func packetEngines() map[string]simulate.Engine {
	return map[string]simulate.Engine{"packet": packet.Run, "lwts": lwts.Run}
}

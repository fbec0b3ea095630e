package pipelines

import (
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/constant"
	"github.com/flowloom/flowloom/simulate/rtcp"
)

func rtcpEngines() map[string]simulate.Engine {
	return map[string]simulate.Engine{"rtcp": rtcp.Run, "constant": constant.Run}
}

package bursts

import (
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/tcp"
)

// A stack is what differs between the classic TCP and Linux's, at the level of bursts.
type stack struct {
	// linux has byte counting, selective ACKs for every variant, RACK, and probes for tail losses.
	linux       bool
	synTimeoutS float64
	ackDelayS   float64
	quickAcks   uint8
	duplicates  int32 // ACKs that show a loss
}

func stackOf(settings *simulate.TCP) stack {
	if settings.Stack == simulate.Linux {
		return stack{true, tcp.LinuxSYNTimeout, tcp.LinuxAckDelay, tcp.QuickAcks, 1}
	}
	return stack{synTimeoutS: tcp.InitialTimeout, ackDelayS: tcp.AckDelay, duplicates: tcp.DuplicateThreshold}
}

// selective reports whether a connection's ACKs are, as [tcp.Config.Selective] does.
func (r *Replay) selective(c *connection) bool { return r.stack.linux || c.cubic }

package rtcp

import (
	"context"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/ratenet"
	"github.com/flowloom/flowloom/simulate/internal/setup"
	"github.com/flowloom/flowloom/simulate/internal/tcp"
)

const features = setup.LongLived | setup.Finite | setup.TwoWay | setup.Paced | setup.CUBIC |
	setup.UDP | setup.Sessions | setup.Foreground | setup.Schedule

// Run is the [simulate.Engine].
func Run(ctx context.Context, scenario *simulate.Scenario) (*simulate.Result, error) {
	problem, err := setup.New(scenario, "rtcp", features)
	if err != nil {
		return nil, err
	}
	e := &engine{Network: ratenet.New(problem), perACK: 1}
	if problem.TCP.DelayedACK {
		e.perACK = 2
	}
	return e.Run(ctx, e.connect)
}

// An engine is the network, and what its connections share.
type engine struct {
	*ratenet.Network
	perACK int64      // segments
	spare  *train     // a list
	lost   [2][]int64 // scratch: the places of lost segments and ACKs in one train
}

// startJitterS spreads the starts of long-lived flows, which would otherwise move in step.
const startJitterS = 0.01

func (e *engine) connect(c *setup.Conn) {
	if c.OpenLoop {
		e.OpenLoop(c)
		return
	}
	paths := e.Paths(c.Route)
	for range c.Count {
		whole := &connection{Conn: c, running: 1, outcome: setup.Outcome{Finished: !c.LongLived}}
		start := c.Start
		if c.LongLived || c.Count > 1 {
			start += min(startJitterS, (c.Stop-c.Start)/2) * e.Rand.Float64()
		}
		t := e.newTransfer(whole, &paths.Forward, &paths.Reverse, c.Forward)
		t.clock = start
		t.flush(tcp.None)
	}
}

// A connection gathers the outcomes of its one or two transfers.
type connection struct {
	*setup.Conn
	running int
	outcome setup.Outcome
}

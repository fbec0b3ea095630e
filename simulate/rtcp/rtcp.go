package rtcp

import (
	"context"
	"fmt"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/bursts"
	"github.com/flowloom/flowloom/simulate/internal/ratenet"
	"github.com/flowloom/flowloom/simulate/internal/setup"
	"github.com/flowloom/flowloom/simulate/internal/tcp"
	"github.com/flowloom/flowloom/simulate/rtcp/internal/printed"
)

const features = setup.LongLived | setup.Finite | setup.TwoWay | setup.Paced | setup.CUBIC |
	setup.UDP | setup.Sessions | setup.Foreground | setup.Schedule | setup.LinuxStack | setup.BBR | setup.Exchanges

// maxInitialWindow bounds the work of one event.
const maxInitialWindow = 1_000_000

// Run simulates the scenario in rate windows. It is a [simulate.Engine].
func Run(ctx context.Context, scenario *simulate.Scenario) (*simulate.Result, error) {
	if scenario.RTCP.Printed {
		return printed.Run(ctx, scenario)
	}
	problem, err := setup.New(scenario, "rtcp", features)
	if err != nil {
		return nil, err
	}
	if problem.ReplaysConnections() {
		return bursts.Run(ctx, problem, 0)
	}
	if problem.TCP.InitialWindow > maxInitialWindow {
		return nil, &simulate.UnsupportedError{Engine: "rtcp", Where: "tcp", Feature: fmt.Sprintf("initial windows above %d packets", maxInitialWindow)}
	}
	e := &engine{Network: ratenet.New(problem), perACK: 1}
	if problem.TCP.DelayedACK {
		e.perACK = 2
	}
	return e.Run(ctx, e.Network, e.connect)
}

// An engine is the network, and what its connections share.
type engine struct {
	*ratenet.Network
	perACK    int64 // segments
	trains    ratenet.Pool[train]
	transfers ratenet.Pool[transfer]

	// Scratch space.
	admitted           []tcp.Span
	lostData, lostACKs []int64
}

func (e *engine) connect(c *setup.Conn) {
	if c.OpenLoop {
		e.OpenLoop(c)
		return
	}
	paths := e.Paths(c.Route)
	for range c.Count {
		whole := &connection{Conn: c.Copy(e.Rand), running: 1, outcome: setup.Outcome{Finished: !c.LongLived}}
		t := e.newTransfer(whole, &paths.Forward, &paths.Reverse, c.Forward)
		t.clock = whole.Start
		t.flush(tcp.None) // the SYN, which is Li's START message
	}
}

// A connection gathers the outcomes of its one or two transfers.
type connection struct {
	*setup.Conn
	running int
	outcome setup.Outcome
}

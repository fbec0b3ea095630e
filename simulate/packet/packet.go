package packet

import (
	"context"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/fifo"
	"github.com/flowloom/flowloom/simulate/internal/foreground"
	"github.com/flowloom/flowloom/simulate/internal/hosts"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

const supported = setup.LongLived | setup.Finite | setup.TwoWay | setup.Paced | setup.CUBIC | setup.RED |
	setup.UDP | setup.Sessions | setup.Foreground | setup.Schedule

// startSpread is the longest random delay, in seconds, of the start of a
// long-lived flow or of one of many copies.
// Flows that start at one instant would overshoot their slow starts in step.
const startSpread = 0.01

// Run simulates the scenario packet by packet. It is a [simulate.Engine].
func Run(ctx context.Context, scenario *simulate.Scenario) (*simulate.Result, error) {
	e, err := newEngine(scenario)
	if err != nil {
		return nil, err
	}
	return e.run(ctx)
}

type engine struct {
	p        *setup.Problem
	recorder *setup.Recorder
	network  *fifo.Network
	hosts    *hosts.Hosts
}

func newEngine(scenario *simulate.Scenario) (*engine, error) {
	p, err := setup.New(scenario, "packet", supported)
	if err != nil {
		return nil, err
	}
	e := &engine{p: p, recorder: setup.NewRecorder(p)}
	e.network = fifo.New(p, e.recorder)
	e.hosts = hosts.New(p, e.network, p.Rand("hosts", 0))
	e.hosts.Total = e.recorder.Total
	return e, nil
}

func (e *engine) run(ctx context.Context) (*simulate.Result, error) {
	udp := e.hosts.StartUDP()
	inFront := foreground.On(e.p, e.hosts)
	if err := e.loop(ctx); err != nil {
		return nil, err
	}
	e.recorder.Balance, e.recorder.Events = e.hosts.Finish(), e.hosts.Events
	e.network.Finish()
	for i, meter := range udp {
		e.recorder.UDP[i] = setup.UDPCounts{SentBytes: meter.SentBytes, DeliveredBytes: meter.DeliveredBytes}
	}
	result, err := e.recorder.Result()
	if err != nil {
		return nil, err
	}
	result.Foreground = inFront.Results()
	return result, nil
}

// loop runs the hosts from each arrival of a connection to the next.
func (e *engine) loop(ctx context.Context) error {
	arrivals := e.p.Arrivals()
	defer arrivals.Close()
	rng := e.p.Rand("starts", 0)
	ended := func(c *setup.Conn, o setup.Outcome) { e.recorder.End(c, 1, o) }
	for {
		next := arrivals.Next()
		if err := arrivals.Err(); err != nil {
			return err
		}
		now, done := e.hosts.Run(min(next, e.p.DurationS))
		if err := e.p.Tick(ctx, now); err != nil || done && next > e.p.DurationS {
			return err
		}
		if !done {
			continue
		}
		conn := arrivals.Pop()
		if conn.Count == 1 && !conn.LongLived {
			e.hosts.Open(conn, nil, ended)
			continue
		}
		for range conn.Count {
			one := *conn
			one.Start += rng.Float64() * min(startSpread, (conn.Stop-conn.Start)/2)
			e.hosts.Open(&one, nil, ended)
		}
	}
}

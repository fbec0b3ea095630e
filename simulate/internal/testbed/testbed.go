// Package testbed is what the engines that move single packets have in common: the
// links, the hosts with real TCP, UDP and foreground flows, the web users, and the
// loop that hands each new connection to the engine's transport.
package testbed

import (
	"context"
	"fmt"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/fifo"
	"github.com/flowloom/flowloom/simulate/internal/foreground"
	"github.com/flowloom/flowloom/simulate/internal/hosts"
	"github.com/flowloom/flowloom/simulate/internal/setup"
	"github.com/flowloom/flowloom/simulate/internal/web"
)

// Limits that keep a run within a few gigabytes.
const (
	maxOpen   = 4_000_000  // connections
	maxEvents = 50_000_000 // packets in flight, and timers
)

// A Transport carries the background connections. Its methods are those of
// [hosts.Hosts], which is one. Any other also runs and finishes the testbed's hosts.
type Transport interface {
	Open(c *setup.Conn, ended hosts.Ended)
	Run(until float64) (now float64, done bool)
	Load() hosts.Load
	Finish() simulate.Balance
}

// A Testbed is a problem's network, ready to run once.
type Testbed struct {
	*setup.Problem
	Network  *fifo.Network
	Hosts    *hosts.Hosts
	Recorder *setup.Recorder
	// SoleFed is what [setup.Problem.SoleFed] returns.
	SoleFed []bool

	users *web.Users
}

// New returns an idle testbed.
func New(p *setup.Problem) *Testbed {
	t := &Testbed{Problem: p, Recorder: setup.NewRecorder(p), SoleFed: p.SoleFed(), users: web.New(p)}
	t.Network = fifo.New(p, t.Recorder)
	t.Hosts = hosts.New(p, t.Network)
	t.Hosts.Total, t.Hosts.SoleFed = t.Recorder.Total, t.SoleFed
	if p.ReplaysConnections() {
		t.Hosts.UseWheel()
	}
	t.Hosts.Manage(t.Network)
	return t
}

// Run simulates the problem with its background on the transport.
func (t *Testbed) Run(ctx context.Context, transport Transport) (*simulate.Result, error) {
	if transport == Transport(t.Hosts) {
		t.Hosts.ShareLongWires()
	}
	udp := t.Hosts.StartUDP()
	inFront := foreground.On(t.Problem, t.Hosts)
	if err := t.loop(ctx, transport); err != nil {
		return nil, err
	}
	t.Recorder.Balance = transport.Finish()
	t.Recorder.Events = transport.Load().Handled
	t.Network.Finish()
	for i, meter := range udp {
		t.Recorder.UDP[i] = setup.UDPCounts{SentBytes: meter.SentBytes, DeliveredBytes: meter.DeliveredBytes}
	}
	result, err := t.Recorder.Result()
	if err != nil {
		return nil, err
	}
	result.Web, result.Probes, result.Foreground = t.users.Results(), t.Network.Probes(), inFront.Results()
	return result, nil
}

// loop runs the transport from each arrival of a connection to the next.
func (t *Testbed) loop(ctx context.Context, transport Transport) error {
	arrivals := t.Arrivals()
	defer arrivals.Close()
	rng := t.Rand("starts", 0)
	ended := func(c *setup.Conn, o setup.Outcome) { t.Recorder.End(c, 1, o) }
	downloaded := func(c *setup.Conn, o setup.Outcome) { t.users.End(c, o); ended(c, o) }
	one := new(setup.Conn) // Open copies it
	for {
		if err := arrivals.Err(); err != nil {
			return err
		}
		next := min(arrivals.Next(), t.users.Next())
		if err := t.advance(ctx, transport, min(next, t.DurationS)); err != nil || next > t.DurationS {
			return err
		}
		if next == t.users.Next() {
			switch {
			case !t.users.Pop(one):
			case t.users.Pilot(one):
				t.Hosts.Open(one, downloaded)
			default:
				transport.Open(one, downloaded)
			}
			continue
		}
		conn := arrivals.Pop()
		if conn.Origin == setup.FromSchedule && transport == Transport(t.Hosts) {
			if t.Hosts.OpenRow(conn, t.Recorder) {
				arrivals.Recycle(conn)
			}
			continue
		}
		if conn.Count == 1 && !conn.LongLived {
			transport.Open(conn, ended)
			continue
		}
		if transport.Load().Open+conn.Count > maxOpen {
			return t.tooMany(next, maxOpen, "connections are open")
		}
		for range conn.Count {
			transport.Open(conn.Copy(rng), ended)
		}
	}
}

func (t *Testbed) advance(ctx context.Context, transport Transport, until float64) error {
	for {
		now, done := transport.Run(until)
		switch load := transport.Load(); {
		case load.Open > maxOpen:
			return t.tooMany(now, maxOpen, "connections are open")
		case load.Pending > maxEvents:
			return t.tooMany(now, maxEvents, "packets are in flight")
		}
		if err := t.Tick(ctx, now); err != nil || done {
			return err
		}
	}
}

func (t *Testbed) tooMany(now float64, limit int, what string) error {
	return fmt.Errorf("at %g s more than %d %s, which is the %s engine's limit", now, limit, what, t.Engine)
}

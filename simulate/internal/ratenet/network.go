// Package ratenet is a network of fluid drop-tail queues that carries rate windows,
// with the event loop that drives it. The rtcp and constant engines differ only in
// the senders that they put on it.
//
// Times are seconds from the start of the simulation.
package ratenet

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/calendar"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// Never is the time of something that will not happen.
const Never = math.MaxFloat64

// An Actor is something with one event ahead of it, such as a sender.
type Actor interface {
	// Wake handles the event, and returns the time of the next or [Never].
	Wake(now float64) float64
	// Halt takes the place of Wake when the run ends first.
	Halt()
}

// A Network is the state of one run.
type Network struct {
	*setup.Problem
	Recorder *setup.Recorder
	Rand     *rand.Rand

	now    float64
	events calendar.Calendar[Actor]
	links  []Link
	feeds  map[[2]int32]*feed // by the wire before, or -1, and the wire fed
	paths  map[*setup.Route]*Paths
	meter  meter
}

var SlotsExtra = 0.0

// New returns an empty network.
func New(p *setup.Problem) *Network {
	n := &Network{
		Problem: p, Recorder: setup.NewRecorder(p), Rand: p.Rand("rate windows", 0),
		links: make([]Link, len(p.Wires)), feeds: map[[2]int32]*feed{}, paths: map[*setup.Route]*Paths{},
	}
	for i, wire := range p.Wires {
		n.links[i] = Link{
			capacity: wire.BytesPerS, slots: float64(wire.BufferPackets) + SlotsExtra,
			perByte: 1 / float64(p.TCP.PacketBytes()), fullUntil: -Never,
		}
	}
	n.meter.start(n)
	return n
}

// Add gives an actor its first event, which must not lie in the past.
func (n *Network) Add(a Actor, at float64) { n.events.Schedule(n.events.New(a), at) }

// tickEvents is the number of events between two looks at the context.
const tickEvents = 1 << 12

// Run simulates the scenario. It starts the UDP sources itself, and hands each
// connection to connect at its start.
func (n *Network) Run(ctx context.Context, connect func(*setup.Conn)) (*simulate.Result, error) {
	arrivals := n.Arrivals()
	defer arrivals.Close()
	n.startUDP()
	for {
		if n.Recorder.Events%tickEvents == 0 {
			if err := n.Tick(ctx, n.now); err != nil {
				return nil, err
			}
		}
		n.Recorder.Events++
		arrival := arrivals.Next()
		if e := n.events.Pop(min(arrival, n.DurationS)); e != nil {
			n.wake(e)
		} else if arrival <= n.DurationS {
			n.moveTo(arrival)
			connect(arrivals.Pop())
		} else {
			break
		}
		if err := arrivals.Err(); err != nil {
			return nil, err
		}
	}
	if err := arrivals.Err(); err != nil {
		return nil, err
	}
	return n.finish()
}

func (n *Network) wake(e *calendar.Event[Actor]) {
	n.moveTo(e.At)
	if next := e.Value.Wake(n.now); next < Never {
		n.events.Schedule(e, max(next, n.now))
		return
	}
	e.Value = nil
	n.events.Free(e)
}

func (n *Network) moveTo(now float64) {
	for n.meter.next <= now {
		n.meter.read(n)
	}
	n.now = now
}

func (n *Network) finish() (*simulate.Result, error) {
	n.moveTo(n.DurationS)
	for n.events.Len() > 0 {
		n.events.Pop(Never).Value.Halt()
	}
	return n.Recorder.Result()
}

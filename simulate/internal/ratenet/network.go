// Package ratenet is a network of fluid drop-tail queues that carries rate windows,
// with the event loop that drives it. The rtcp and constant engines differ only in
// the senders that they put on it.
//
// Times are seconds from the start of the simulation.
package ratenet

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/calendar"
	"github.com/flowloom/flowloom/simulate/internal/foreground"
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
	// Tolerance is the share of a buffer by which all flows together may differ from
	// their packets by moving as fluid.
	Tolerance float64

	now    float64
	events calendar.Calendar[Actor]
	links  []link
	feeds  map[[2]int32]*feed // by the wire before, or -1, and the wire fed
	paths  map[*setup.Route]*Paths
	meter  meter
	single Load // scratch: a foreground packet
}

// New returns an empty network.
func New(p *setup.Problem) *Network {
	n := &Network{
		Problem: p, Recorder: setup.NewRecorder(p), Rand: p.Rand("rate windows", 0),
		Tolerance: cmp.Or(p.RTCP.Tolerance, simulate.DefaultRTCPTolerance),
		links:     make([]link, len(p.Wires)), feeds: map[[2]int32]*feed{}, paths: map[*setup.Route]*Paths{},
	}
	for i, wire := range p.Wires {
		n.links[i] = newLink(wire, float64(p.TCP.PacketBytes()))
	}
	n.meter.start(n)
	return n
}

// Now returns the time of the present event.
func (n *Network) Now() float64 { return n.now }

// Add gives an actor an event: now, if the time lies in the past.
func (n *Network) Add(a Actor, at float64) { n.events.Schedule(n.events.New(a), Later(at, n.now)) }

// tickEvents is the number of events between two looks at the context.
const tickEvents = 1 << 12

// Run simulates the scenario. It starts the UDP sources itself, and hands each
// connection to connect at its start.
func (n *Network) Run(ctx context.Context, connect func(*setup.Conn)) (*simulate.Result, error) {
	arrivals := n.Arrivals()
	defer arrivals.Close()
	n.startUDP()
	inFront := foreground.New(n.Problem, n)
	arrival, packet := arrivals.Next(), inFront.Next()
	for err := arrivals.Err(); ; n.Recorder.Events++ {
		if err == nil && n.Recorder.Events%tickEvents == 0 {
			err = n.Tick(ctx, n.now)
		}
		if err != nil {
			return nil, err
		}
		next := Earlier(arrival, packet)
		switch e := n.events.Pop(Earlier(next, n.DurationS)); {
		case e != nil:
			n.wake(e)
		case next > n.DurationS:
			return n.finish(inFront)
		case next == arrival:
			n.moveTo(arrival)
			connect(arrivals.Pop())
			arrival, err = arrivals.Next(), arrivals.Err()
		default:
			err = inFront.Advance(ctx, Earlier(arrival, n.events.Next()))
			packet = inFront.Next()
		}
	}
}

func (n *Network) wake(e *calendar.Event[Actor]) {
	n.moveTo(e.At)
	if next := e.Value.Wake(n.now); next < Never {
		n.events.Schedule(e, Later(next, n.now))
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

func (n *Network) finish(inFront *foreground.Flows) (*simulate.Result, error) {
	n.moveTo(n.DurationS)
	n.events.Drain(func(a *Actor) { (*a).Halt() })
	total, packets := &n.Recorder.Balance, inFront.Balance()
	total.SentBytes += packets.SentBytes
	total.DeliveredBytes += packets.DeliveredBytes
	total.DroppedBytes += packets.DroppedBytes
	total.InFlightBytes += packets.InFlightBytes
	n.Recorder.Events += inFront.Events()
	result, err := n.Recorder.Result()
	if err != nil {
		return nil, err
	}
	result.Foreground = inFront.Results()
	return result, nil
}

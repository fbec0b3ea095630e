// Package hosts simulates the ends of a network packet by packet: TCP
// connections and datagram sources. It moves their packets from hop to hop, and
// leaves what happens on each wire to a [Network].
package hosts

import (
	"math/rand/v2"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/calendar"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Network carries packets over single wires.
type Network interface {
	// Carry offers a packet to a wire, and returns when it reaches the far end
	// unless it is dropped. The times offered never decrease.
	Carry(wire int32, now float64, bytes int) (arrival float64, ok bool)
}

// Hosts holds the open connections and their packets in flight.
type Hosts struct {
	// Tap, if set, sees each packet as it leaves its host, with the wire
	// [AtSource], and as it reaches the far end of each wire.
	Tap func(wire int32, now float64, packet Packet)
	// Total, if set, counts the bytes that leave the hosts.
	Total *setup.Bins
	// Events counts the events handled.
	Events int64

	p       *setup.Problem
	network Network
	events  calendar.Calendar[event]
	rng     *rand.Rand
	now     float64
	open    []*connection
	opened  int64

	sentBytes, deliveredBytes, droppedBytes int64
}

// AtSource is the wire of a packet that has not left its host.
const AtSource = -1

// A Packet is what a tap sees.
type Packet struct {
	Conn    *setup.Conn
	Serial  int64 // of the connection, in order of opening
	Reverse bool  // it travels from the connection's destination to its source
	Bytes   int
	// Seq is the number of the segment or datagram. A Bare acknowledgment has none,
	// and gives that of its sender's next new segment.
	Seq  int64
	Bare bool
	Ack  int64 // the next segment expected; 0 in the first SYN
}

type eventKind uint8

const (
	travel        eventKind = iota // a packet reaches its next hop or its destination
	sendWindow                     // the sender's random delay is over
	retransmitDue                  // the retransmission timer may have expired
	ackDue                         // a delayed acknowledgment may be due
	writeDue                       // a paced application has a segment, or a source a datagram
	stopDue                        // a long-lived connection stops
)

// An event is a packet or a timer of one end of a connection.
type event struct {
	end    *end
	seq    int64 // negated in a bare acknowledgment
	ack    int64
	sentAt float64
	hop    int32 // wires passed
	bytes  uint16
	kind   eventKind
}

// New returns hosts with no connections. They draw their random delays from rng.
func New(p *setup.Problem, network Network, rng *rand.Rand) *Hosts {
	return &Hosts{p: p, network: network, rng: rng}
}

// Next returns the time of the next event, or +Inf if there is none.
func (h *Hosts) Next() float64 { return h.events.Next() }

// batchEvents is the work of one call to Run: a few milliseconds.
const batchEvents = 1 << 16

// Run handles a batch of the events up to and including a time. It returns the
// time of the last one, and whether that was all of them.
func (h *Hosts) Run(until float64) (now float64, done bool) {
	for range batchEvents {
		e := h.events.Pop(until)
		if e == nil {
			return h.now, true
		}
		h.Events++
		h.now = e.At
		if e.Value.kind == travel {
			h.forward(e)
			continue
		}
		end, kind := e.Value.end, e.Value.kind
		h.events.Free(e)
		h.fire(end, kind)
	}
	return h.now, false
}

// forward takes a packet over its next wire, or hands it to its destination.
func (h *Hosts) forward(e *calendar.Event[event]) {
	p := &e.Value
	from := p.end
	if h.Tap != nil {
		h.tap(p)
	}
	if int(p.hop) >= len(from.path) {
		h.deliveredBytes += int64(p.bytes)
		if from.meter != nil {
			from.meter.delivered(h.now, p)
		}
		seq, ack := p.seq, p.ack
		h.events.Free(e)
		if from.peer != nil {
			h.receive(from.peer, seq, ack)
		}
		return
	}
	if arrival, ok := h.network.Carry(from.path[p.hop], h.now, int(p.bytes)); ok {
		p.hop++
		h.events.Schedule(e, arrival)
		return
	}
	h.droppedBytes += int64(p.bytes)
	if from.meter != nil {
		from.meter.dropped(h.now, p)
	}
	h.events.Free(e)
}

// emit sends a packet from an end.
func (h *Hosts) emit(from *end, seq, ack int64, bytes int) {
	h.sentBytes += int64(bytes)
	h.Total.Add(h.now, float64(bytes))
	e := h.events.New(event{end: from, seq: seq, ack: ack, sentAt: h.now, bytes: uint16(bytes)})
	if from.meter != nil {
		from.meter.sent(h.now, &e.Value)
	}
	if len(from.path) == 0 {
		h.events.Schedule(e, h.now) // or the peer would answer from inside this call
		return
	}
	h.forward(e)
}

func (h *Hosts) tap(p *event) {
	c, wire := p.end.conn, int32(AtSource)
	if p.hop > 0 {
		wire = p.end.path[p.hop-1]
	}
	h.Tap(wire, h.now, Packet{
		Conn: c.Conn, Serial: c.serial, Reverse: p.end != &c.ends[0], Bytes: int(p.bytes),
		Seq: max(p.seq, -p.seq), Bare: p.seq < 0, Ack: p.ack,
	})
}

func (h *Hosts) setTimer(e *end, kind eventKind, at float64) {
	h.events.Schedule(h.events.New(event{end: e, kind: kind}), at)
}

func (h *Hosts) fire(e *end, kind eventKind) {
	switch kind {
	case sendWindow:
		e.sendPending = false
		h.sendWindow(e)
	case retransmitDue:
		h.checkRetransmit(e)
	case ackDue:
		h.checkAck(e)
	case writeDue:
		if e.datagrams != nil {
			h.sendDatagram(e)
		} else {
			e.writePending = false
			h.write(e)
			h.sendWindow(e)
		}
	case stopDue:
		h.report(e.conn, false)
		e.sender.Abandon()
	}
}

// Finish ends the run: it reports the connections still open as unfinished, and
// accounts for every byte. Those in flight are counted, not inferred.
func (h *Hosts) Finish() simulate.Balance {
	for len(h.open) > 0 {
		h.report(h.open[len(h.open)-1], false)
	}
	var inFlight int64
	h.events.Drain(func(e *event) { inFlight += int64(e.bytes) })
	return simulate.Balance{
		SentBytes: float64(h.sentBytes), DeliveredBytes: float64(h.deliveredBytes),
		DroppedBytes: float64(h.droppedBytes), InFlightBytes: float64(inFlight),
	}
}

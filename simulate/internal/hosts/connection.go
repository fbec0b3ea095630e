package hosts

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/dialogue"
	"github.com/flowloom/flowloom/simulate/internal/setup"
	"github.com/flowloom/flowloom/simulate/internal/tcp"
)

// Ended is told once how a connection fared: when it finishes or stops, or at
// the end of the run. It may open further connections only if this one finished.
type Ended func(*setup.Conn, setup.Outcome)

// A connection is the state of one copy of a setup.Conn.
type connection struct {
	setup.Conn
	ends     [2]end // the source, then the destination
	serial   int64
	place    int // in Hosts.open, or reported
	ended    Ended
	timeouts float64

	script   dialogue.Script
	talking  talkState
	messages uint8 // of the present turn that have not arrived
}

const reported = -1

// closed reports whether the connection has sent its first FIN.
func (c *connection) closed() bool { return c.talking == closed }

func (c *connection) side(e *end) int {
	if e == &c.ends[dialogue.Source] {
		return dialogue.Source
	}
	return dialogue.Destination
}

func (c *connection) other(e *end) *end { return &c.ends[1-c.side(e)] }

// An end is one host's side of a connection.
type end struct {
	path     []int32
	peer     *end // nil where packets need no answer
	meter    *Meter
	conn     *connection
	data     setup.Transfer // what this end sends
	stream   stream
	paddingS float64 // after the last wire

	// With exchanges.
	message  int64   // bytes, in the present turn
	sent     int64   // datagrams
	awaited  bool    // the message is on its way
	sPerByte float64 // of payload at the rate limit
	freeAt   float64 // when that limit lets the next segment go

	pacer     *setup.Pacer // nil unless an application paces the data
	written   int64        // segments handed to the sender, or datagrams sent
	datagrams func() (at float64, ok bool)
	resting   bool // at the time that datagrams gave, it is only asked again

	sender   tcp.Sender
	receiver tcp.Receiver
	// A passive end is a destination with no data. Its sender stays unused.
	passive        bool
	ecn, selective bool
	echoing        bool    // the last data that arrived was marked
	heardAt        float64 // when it did
	maxSendDelay   float64
	rng            rand.PCG
	ackedEarly     float64 // payload acknowledged before the measurement

	// Timers are set far more often than they expire, so each has at most one
	// live event, which checks the real deadline when it fires.
	retransmitAt                          float64 // of the live event
	ackAt                                 float64 // the deadline
	sendPending, ackPending, writePending bool
}

// Open starts one copy of c at c.Start, which must not be in the past. It does not keep c.
func (h *Hosts) Open(c *setup.Conn, ended Ended) { h.OpenMetered(c, nil, ended) }

// OpenMetered is Open with a meter for the data that goes forward.
func (h *Hosts) OpenMetered(c *setup.Conn, meter *Meter, ended Ended) {
	conn := h.newConnection(c, meter)
	conn.ended, conn.place = ended, len(h.open)
	h.open = append(h.open, conn)
	source, destination := &conn.ends[0], &conn.ends[1]
	switch {
	case !c.OpenLoop:
		source.peer, destination.peer = destination, source
		destination.passive = c.Reverse.Segments == 0
		h.prepareTCP(source)
		h.prepareTCP(destination)
	case !conn.talks():
		h.startDatagrams(conn)
		return
	}
	if conn.talks() && c.Established {
		h.setTimer(source, openDue, c.Start)
		return
	}
	if c.LongLived {
		source.sender.Write(c.Start, tcp.Endless)
		if c.Stop < h.p.DurationS {
			h.setTimer(source, stopDue, c.Stop)
		}
	}
	h.setTimer(source, sendWindow, c.Start)
}

func (h *Hosts) newConnection(c *setup.Conn, meter *Meter) *connection {
	conn := &connection{Conn: *c, serial: h.opened, place: reported}
	h.opened++
	source, destination := &conn.ends[0], &conn.ends[1]
	source.conn, source.path, source.data, source.meter = conn, c.Route.Forward, c.Forward, meter
	destination.conn, destination.path, destination.data = conn, c.Route.Reverse, c.Reverse
	for i := range conn.ends {
		e := &conn.ends[i]
		e.stream.segmentBytes, e.paddingS = int64(e.data.PacketBytes-c.HeaderBytes), c.PaddingS/2
		if e.data.LimitBytesPerS > 0 {
			e.sPerByte = 1 / e.data.LimitBytesPerS
		}
		for _, wire := range e.path {
			e.maxSendDelay = max(e.maxSendDelay, float64(e.data.PacketBytes)/h.p.Wires[wire].BytesPerS)
		}
	}
	if !c.Exchanges.Empty() {
		conn.script, conn.talking, conn.Exchanges = dialogue.New(c.Exchanges.Clone()), opening, flows.Exchanges{}
	}
	return conn
}

func (h *Hosts) prepareTCP(e *end) {
	c := e.conn
	config := tcp.NewConfig(&h.p.TCP, c.Variant, min(cmp.Or(e.data.Window, math.MaxInt), c.MaxWindowPackets))
	e.receiver, e.ecn, e.selective = tcp.NewReceiver(config), config.ECN, config.Selective()
	if e.passive {
		return
	}
	// Each sender has a random stream of its own, so that adding a flow to a scenario
	// changes the others through the network only.
	identity := uint64(c.Entry)<<8 | uint64(c.Origin)<<1
	if e != &c.ends[0] {
		identity++
	}
	e.rng.Seed(h.p.Seed^math.Float64bits(c.Start), identity)
	config.ClockPhase = e.uniform()
	e.sender, e.retransmitAt = tcp.NewSender(config), tcp.Never
	switch {
	case c.LongLived || c.talks():
	case c.Pace == 0 || e.data.Segments == 0:
		e.written = e.data.Segments
		e.sender.Write(c.Start, e.written)
		e.sender.Close()
	default:
		e.pacer = new(c.Pacer(e.data))
	}
}

// uniform returns a random number in [0, 1).
func (e *end) uniform() float64 { return float64(int64(e.rng.Uint64()>>11)) / (1 << 53) }

// report closes a connection and tells its owner how it fared, unless it has done so.
func (h *Hosts) report(c *connection, finished bool, at float64) {
	if c.place == reported {
		return
	}
	last := h.open[len(h.open)-1]
	h.open[c.place], last.place = last, c.place
	h.open[len(h.open)-1] = nil
	h.open, c.place = h.open[:len(h.open)-1], reported

	outcome := setup.Outcome{Finished: finished, End: at, Timeouts: c.timeouts}
	for i := range c.ends {
		e := &c.ends[i]
		acked := h.ackedPayload(e)
		outcome.AckedBytes += acked
		if at >= h.p.WarmupS {
			outcome.MeasuredBytes += acked - e.ackedEarly
		}
	}
	c.ended(&c.Conn, outcome)
}

// ackedPayload returns the bytes of an end that are acknowledged, which a close does for all.
func (h *Hosts) ackedPayload(e *end) float64 {
	switch c := e.conn; {
	case c.closed():
		return float64(e.data.PayloadBytes)
	case c.talks():
		return float64(e.stream.offset(e.sender.Acked() + 1))
	}
	return h.p.Payload(e.data, e.sender.Acked())
}

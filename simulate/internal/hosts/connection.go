package hosts

import (
	"math"
	"math/rand/v2"

	"github.com/flowloom/flowloom/simulate"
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
	place    int // in Hosts.open, or closed
	ended    Ended
	timeouts float64
}

const closed = -1

// An end is one host's side of a connection.
type end struct {
	path  []int32
	peer  *end // nil where packets need no answer
	meter *Meter
	conn  *connection
	data  setup.Transfer // what this end sends

	pacer     *setup.Pacer // nil unless an application paces the data
	written   int64        // segments handed to the sender, or datagrams sent
	datagrams func() (at float64, ok bool)
	resting   bool // at the time that datagrams gave, it is only asked again

	sender   tcp.Sender
	receiver tcp.Receiver
	// A passive end is a destination with no data. Its sender stays unused.
	passive      bool
	maxSendDelay float64
	rng          rand.PCG
	ackedEarly   int64 // segments acknowledged before the measurement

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
	if c.OpenLoop {
		h.startDatagrams(conn)
		return
	}
	source, destination := &conn.ends[0], &conn.ends[1]
	source.peer, destination.peer = destination, source
	destination.passive = c.Reverse.Segments == 0
	h.prepareSender(source)
	if !destination.passive {
		h.prepareSender(destination)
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
	conn := &connection{Conn: *c, serial: h.opened, place: closed}
	h.opened++
	source, destination := &conn.ends[0], &conn.ends[1]
	source.conn, source.path, source.data, source.meter = conn, c.Route.Forward, c.Forward, meter
	destination.conn, destination.path, destination.data = conn, c.Route.Reverse, c.Reverse
	return conn
}

func (h *Hosts) prepareSender(e *end) {
	c := e.conn
	// Each sender has a random stream of its own, so that adding a flow to a scenario
	// changes the others through the network only.
	identity := uint64(c.Entry)<<8 | uint64(c.Origin)<<1
	if e != &c.ends[0] {
		identity++
	}
	e.rng.Seed(h.p.Seed^math.Float64bits(c.Start), identity)
	e.sender = tcp.NewSender(tcp.Config{
		Cubic: c.Variant == simulate.CUBIC, MaxWindow: c.MaxWindowPackets,
		InitialWindow: h.p.TCP.InitialWindow, MinRTO: h.p.TCP.MinRTOS, ClockPhase: e.uniform(),
	})
	e.retransmitAt = tcp.Never
	for _, wire := range e.path {
		e.maxSendDelay = max(e.maxSendDelay, float64(e.data.PacketBytes)/h.p.Wires[wire].BytesPerS)
	}
	if !c.LongLived && (c.Pace == 0 || e.data.Segments == 0) {
		e.written = e.data.Segments
		e.sender.Write(c.Start, e.written)
		e.sender.Close()
	} else if !c.LongLived {
		e.pacer = new(c.Pacer(e.data))
	}
}

// uniform returns a random number in [0, 1).
func (e *end) uniform() float64 { return float64(int64(e.rng.Uint64()>>11)) / (1 << 53) }

// report closes a connection and tells its owner how it fared, unless it has done so.
func (h *Hosts) report(c *connection, finished bool) {
	if c.place == closed {
		return
	}
	last := h.open[len(h.open)-1]
	h.open[c.place], last.place = last, c.place
	h.open[len(h.open)-1] = nil
	h.open, c.place = h.open[:len(h.open)-1], closed

	outcome := setup.Outcome{Finished: finished, End: h.now, Timeouts: c.timeouts}
	for i := range c.ends {
		e := &c.ends[i]
		acked := h.p.Payload(e.data, e.sender.Acked())
		outcome.AckedBytes += acked
		outcome.MeasuredBytes += acked - h.p.Payload(e.data, e.ackedEarly)
	}
	c.ended(&c.Conn, outcome)
}

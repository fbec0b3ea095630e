package hosts

import (
	"github.com/flowloom/flowloom/internal/dialogue"
	"github.com/flowloom/flowloom/simulate/internal/tcp"
)

// This file is the applications of a connection with exchanges. They take turns: when
// every message of one turn has arrived, the pause of the next begins.

// talks reports whether the connection has exchanges.
func (c *connection) talks() bool { return c.talking != mute }

type talkState uint8

const (
	mute    talkState = iota // there are no exchanges
	opening                  // the first turn waits for the handshake
	inTurn
	closed // the first FIN is sent
)

// begin starts the first turn once the handshake has reached an end: the source if it is
// to speak first, and else the destination.
func (h *Hosts) begin(e *end) {
	if c := e.conn; e == &c.ends[dialogue.Destination] || c.script.Peek().Bytes[dialogue.Source] > 0 {
		h.nextTurn(c, e)
	}
}

// nextTurn plans the next messages. If there are none, the given end closes the connection.
func (h *Hosts) nextTurn(c *connection, closer *end) {
	turn := c.script.Next()
	start := h.now + turn.Pause.Seconds()
	if c.talking = inTurn; turn.Last() {
		if turn.Pause == 0 && !c.OpenLoop {
			h.drain(closer)
		} else {
			h.setTimer(closer, closeDue, start)
		}
		return
	}
	for side, bytes := range turn.Bytes {
		if e := &c.ends[side]; bytes > 0 {
			e.message = bytes
			c.messages++
			h.setTimer(e, messageDue, start)
			start += turn.Lag.Seconds()
		}
	}
}

// writeMessage hands an end's message to its transport.
func (h *Hosts) writeMessage(e *end) {
	if h.tap == nil { // which asks for the offsets of old segments
		e.stream.forget(e.sender.Acked())
	}
	segments := e.stream.add(e.written+1, e.message)
	e.written += segments
	e.awaited = true
	if e.conn.OpenLoop {
		h.sendMessageDatagram(e)
		return
	}
	if h.now-e.heardAt < e.receiver.AckDelay() {
		e.receiver.Interactive()
	}
	e.sender.Write(h.now, segments)
	h.sendWindow(e)
}

// checkArrival goes on if the message from an end is now whole at its peer.
func (h *Hosts) checkArrival(from *end) {
	if from.peer.receiver.Expected() > from.written {
		h.arrived(from)
	}
}

func (h *Hosts) arrived(from *end) {
	c := from.conn
	from.awaited = false
	if c.messages--; c.messages == 0 {
		h.nextTurn(c, c.other(from))
	}
}

// sendMessageDatagram sends a message's next datagram, at the rate limit or else as fast
// as the slowest link takes them. A sender that is to speak again does not wait for its
// datagrams to arrive.
func (h *Hosts) sendMessageDatagram(e *end) {
	c := e.conn
	e.sent++
	packet, payload := h.newSegment(e, e.sent, 0)
	if e.sent < e.written {
		h.setTimer(e, datagramDue, h.now+max(payload*e.sPerByte, e.maxSendDelay))
	} else if next := c.script.Peek(); c.messages == 1 && next.Bytes[c.side(c.other(e))] == 0 && !next.Last() {
		h.arrived(e)
	} else {
		packet.Value.marks |= endsMessage
	}
	h.emit(packet)
}

// missDatagram goes on at the time when a message's lost last datagram would have arrived.
func (h *Hosts) missDatagram(p *event, at float64) {
	for _, wire := range p.end.path[p.hop:] {
		at += h.p.Wires[wire].DelayS + float64(p.bytes)/h.p.Wires[wire].BytesPerS
	}
	h.setTimer(p.end, arrivalDue, at+p.end.paddingS)
}

// finish ends a connection after its last pause. The FINs of one that closes are not
// resent: it ends a round trip after the first, whatever becomes of them.
func (h *Hosts) finish(closer *end) {
	switch c := closer.conn; {
	case c.OpenLoop:
		h.report(c, true, h.now)
	case c.Closes:
		h.close(closer)
		end := h.now + c.Route.PropagationS + c.PaddingS
		h.report(c, end <= h.p.DurationS, end)
	default:
		h.drain(closer)
	}
}

// drain lets a connection end once its data is acknowledged.
func (h *Hosts) drain(e *end) {
	e.sender.Close()
	e.peer.sender.Close()
	h.checkDone(e)
}

func (h *Hosts) close(closer *end) {
	closer.conn.talking = closed
	h.sendClosing(closer, firstFIN)
}

func (h *Hosts) sendClosing(e *end, m marks) {
	packet := h.newPacket(e, -max(e.sender.High(), 1), e.receiver.Acknowledge(), e.conn.HeaderBytes)
	packet.Value.marks = m
	h.emit(packet)
}

// answerClosing takes one of a close's packets.
func (h *Hosts) answerClosing(e *end, m marks) {
	switch m & closing {
	case firstFIN:
		h.sendClosing(e, secondFIN)
	case secondFIN:
		h.sendClosing(e, lastACK)
	}
}

// limited reports whether the rate limit holds back an end's next segment, and if so
// wakes the end when it no longer does.
func (h *Hosts) limited(e *end) bool {
	held := h.now < e.freeAt
	if e.sender.Hold(held); held && !e.sendPending {
		e.sendPending = true
		h.setTimer(e, sendWindow, e.freeAt)
	}
	return held
}

// establish takes both ends past a handshake that ended now.
func (h *Hosts) establish(c *connection) {
	for i := range c.ends {
		e := &c.ends[i]
		if !e.passive {
			e.sender.Establish(h.now, max(c.Route.PropagationS+c.PaddingS, e.maxSendDelay, tcp.LeastRTT))
		}
		e.receiver.Receive(0)
		e.receiver.Acknowledge()
	}
}

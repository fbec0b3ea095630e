package lwts

import "github.com/flowloom/flowloom/simulate/internal/calendar"

// A train is equal packets of one source that reach a stretch of their way at even
// gaps. It waits in the calendar for the first of them. A train of no packets is
// the source's timer.
//
// A burst stays one train until it meets other traffic, which keeps the calendar
// short and takes the burst over its first wire in one step.
type train struct {
	source  *source
	sentAt  float64
	gap     float64
	stretch int32
	bytes   uint16 // of each packet
	packets uint8
	first   role // the others are plain
}

// A role is what a packet means to its source.
type role uint8

const (
	plain   role = iota
	timed        // the first of a window
	opening      // a SYN
)

// send hands packets to a source's first wire.
func (e *engine) send(s *source, packets, bytes int, first role) {
	e.sentBytes += int64(packets * bytes)
	e.Recorder.Total.Add(e.now, float64(packets*bytes))
	if len(s.stretches) > 1 && len(s.stretches[0]) == 1 {
		if at, gap, taken := e.Network.CarryBurst(s.stretches[0][0], e.now, bytes, packets); taken {
			event := e.events.Get()
			t := &event.Value
			t.source, t.sentAt, t.gap, t.stretch, t.bytes, t.packets, t.first = s, e.now, gap, 1, uint16(bytes), uint8(packets), first
			e.events.Schedule(event, at)
			return
		}
	}
	one := train{source: s, sentAt: e.now, bytes: uint16(bytes), packets: 1, first: first}
	for range packets {
		e.cross(&one)
		one.first = plain
	}
}

// forward sends a train's first packet on, and lets the others wait their turn.
func (e *engine) forward(event *calendar.Event[train]) {
	t := &event.Value
	e.cross(t)
	if t.packets--; t.packets == 0 {
		e.events.Free(event)
		return
	}
	t.first = plain
	e.events.Schedule(event, e.now+t.gap)
}

// cross takes a train's first packet over its next stretch. Its arrival at the
// client needs no event, since a client answers nothing.
func (e *engine) cross(t *train) {
	stretches, at := t.source.stretches, e.now
	for _, wire := range stretches[t.stretch] {
		arrival, ok := e.Network.Carry(wire, at, int(t.bytes))
		if !ok {
			e.lose(t, at)
			return
		}
		if at = arrival; at > e.DurationS {
			break // it stays in flight
		}
	}
	if int(t.stretch) == len(stretches)-1 && at <= e.DurationS {
		e.deliver(t, at)
		return
	}
	event := e.events.Get()
	on := &event.Value
	on.source, on.sentAt, on.stretch, on.bytes, on.packets, on.first = t.source, t.sentAt, t.stretch+1, t.bytes, 1, t.first
	e.events.Schedule(event, at)
}

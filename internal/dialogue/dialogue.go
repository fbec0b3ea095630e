// Package dialogue reads a connection's exchanges as turns: a pause, and then a message.
// Every engine and every export that carries out exchanges steps through them here.
package dialogue

import (
	"time"
	"unsafe"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/containers/prefetch"
)

// The two ends of a connection, which index [Turn.Bytes].
const (
	Source = iota
	Destination
)

// A Turn is a pause, which starts when the turn before has arrived, and then a message
// from one end or from both. The last turn of a connection is its final pause alone.
type Turn struct {
	Pause time.Duration
	Bytes [2]int64
	Lag   time.Duration // of the destination's message behind the source's, if both send
}

// Last reports whether the turn has no message, and so ends the connection.
func (t Turn) Last() bool { return t.Bytes[Source] == 0 && t.Bytes[Destination] == 0 }

// A Script is a place in a list of exchanges. The zero value is at the end.
type Script struct {
	rest flows.Exchanges // from the present run on
	// place is 3 × the exchanges of that run that are done, plus the step within the next.
	place int64
}

// The steps within an exchange at which a script can rest.
const (
	beforeRequest = iota
	beforeServerPause
	beforeClientPause
	steps
)

// New returns the place before the first exchange.
func New(exchanges flows.Exchanges) Script { return Script{rest: exchanges} }

// Next returns the next turn. Pauses with no message between them add up.
func (s *Script) Next() (t Turn) {
	for !s.rest.Empty() {
		run, rest := s.rest.Cut()
		if run.Total.Request == 0 && run.Total.Response == 0 {
			t.Pause, s.rest = t.Pause+run.Total.ServerPause+run.Total.ClientPause, rest
			continue
		}
		x, step := run.At(s.place/steps), s.place%steps
		s.place -= step
		if step == beforeRequest && x.Request > 0 {
			if t.Bytes[Source] = x.Request; x.Concurrent && x.Response > 0 {
				t.Bytes[Destination], t.Lag = x.Response, x.ServerPause
				s.place += beforeClientPause
			} else {
				s.place += beforeServerPause
			}
			return t
		}
		if step != beforeClientPause {
			if t.Pause += x.ServerPause; x.Response > 0 {
				t.Bytes[Destination] = x.Response
				s.place += beforeClientPause
				return t
			}
		}
		t.Pause += x.ClientPause
		if s.place += steps; s.place == steps*run.Count {
			s.rest, s.place = rest, 0
		}
	}
	return t
}

// Peek returns the turn that Next would.
func (s Script) Peek() Turn { return s.Next() }

// Detach lets go of the batch that the script was read from. A connection that lasts
// calls it, or a long replay would keep its whole schedule in memory.
func (s *Script) Detach() { s.rest = s.rest.Clone() }

// Prefetch asks for the memory that Next will read. Exchanges are one string, which
// TestExchangesAreOneString holds them to.
func (s *Script) Prefetch() { prefetch.Start(*(*string)(unsafe.Pointer(&s.rest))) }

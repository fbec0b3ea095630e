package qdisc

import "github.com/flowloom/flowloom/simulate"

// step is the marking of RFC 8257, section 3.1, by the queue of the moment.
type step simulate.Step

func (s step) Judge(b Backlog) Verdict {
	if b.Packets >= s.MarkPackets {
		return Mark
	}
	return Pass
}

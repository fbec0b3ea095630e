// Package qdisc holds the queue disciplines, one a file. A discipline that decides when
// a packet arrives is a [Gate], in front of a first-in, first-out buffer. One that
// decides when a packet leaves is a [Scheduler], and holds the packets itself.
package qdisc

import "github.com/flowloom/flowloom/simulate/internal/setup"

// A Gate judges each packet that arrives at a buffer.
type Gate interface {
	Judge(Backlog) Verdict
}

// A Backlog is what an arriving packet finds.
type Backlog struct {
	Packets int     // waiting
	IdleS   float64 // since the link last sent; negative while it is sending
	Full    bool    // the packet is dropped whatever the verdict
}

// A Verdict is a packet's fate.
type Verdict uint8

// The verdicts. Mark drops a packet that allows no mark.
const (
	Pass Verdict = iota
	Mark
	Drop
)

// NewGate returns a wire's gate, or nil.
func NewGate(p *setup.Problem, wire int) Gate {
	switch w := &p.Wires[wire]; {
	case w.RED != nil:
		return &red{RED: *w.RED, packetsPerS: w.BytesPerS / float64(p.TCP.PacketBytes()), rng: p.Rand("red", wire)}
	case w.Step != nil:
		return step(*w.Step)
	}
	return nil
}

// A Scheduler holds a wire's waiting packets. Each leaves by Dequeue or by the
// scheduler's DropFunc.
type Scheduler interface {
	Enqueue(Packet)
	Dequeue(now float64) (_ Packet, ok bool)
}

// A DropFunc is told of a packet that is dropped.
type DropFunc func(now float64, p Packet)

// A Packet is what a scheduler knows of one.
type Packet struct {
	Joined           float64
	Bytes            int
	ID               int32  // the owner's name for it
	Flow             uint32 // equal in the packets of one flow, and spread evenly among flows
	Markable, Marked bool
}

// NewScheduler returns a wire's scheduler, or nil.
func NewScheduler(p *setup.Problem, wire int, drop DropFunc) Scheduler {
	switch w := &p.Wires[wire]; {
	case w.CoDel != nil:
		return &codel{codelShared: newCodelShared(w, w.CoDel, drop)}
	case w.FQCoDel != nil:
		return &fqCodel{codelShared: newCodelShared(w, w.FQCoDel, drop), quantum: p.TCP.PacketBytes()}
	}
	return nil
}

package flowtable

import (
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/headers"
)

// recentPackets is how many packets of its 5-tuple and direction a packet is
// compared with. The bound makes memory follow the flows even if time stands still.
const recentPackets = 16

// Duplicates finds the packets that a mirror port or a second tap has repeated.
type Duplicates struct {
	window flows.Time
	// Each generation lasts longer than the window, so the one before the previous can go.
	current, previous generation
	began             flows.Time // the current generation
}

type generation struct {
	index     map[direction]int
	histories []history
}

type direction struct {
	key    headers.Key
	sender uint8
}

type history struct {
	ring  [recentPackets]sighting
	count int
}

type sighting struct {
	time, clock         flows.Time
	length, fingerprint uint32
}

// NewDuplicates returns a filter for copies that are at most window apart.
func NewDuplicates(window time.Duration) *Duplicates {
	return &Duplicates{
		window:  flows.Time(window),
		current: generation{index: map[direction]int{}}, previous: generation{index: map[direction]int{}},
	}
}

// Repeats reports whether p is a copy of an earlier packet, and else remembers it.
func (d *Duplicates) Repeats(p *headers.Packet) bool {
	if p.Clock-d.began > d.window {
		d.current, d.previous, d.began = d.previous, d.current, p.Clock
		clear(d.current.index)
		d.current.histories = d.current.histories[:0]
	}
	h := d.history(direction{p.Key, p.Sender})
	for _, s := range h.ring[:min(h.count, recentPackets)] {
		if s.fingerprint == p.Fingerprint && s.length == p.Length && max(p.Clock-s.clock, p.Time-s.time, s.time-p.Time) <= d.window {
			return true
		}
	}
	h.ring[h.count%recentPackets] = sighting{p.Time, p.Clock, p.Length, p.Fingerprint}
	h.count++
	return false
}

func (d *Duplicates) history(of direction) *history {
	at, ok := d.current.index[of]
	if !ok {
		at = len(d.current.histories)
		d.current.index[of], d.current.histories = at, append(d.current.histories, history{})
		if old, ok := d.previous.index[of]; ok {
			d.current.histories[at] = d.previous.histories[old]
		}
	}
	return &d.current.histories[at]
}

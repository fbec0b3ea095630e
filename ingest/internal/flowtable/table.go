package flowtable

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/connection"
	"github.com/flowloom/flowloom/ingest/internal/headers"
	"github.com/flowloom/flowloom/internal/containers/prefetch"
)

const (
	chunkEntries = 1 << 16
	leastEntries = 1 << 8
	leastSlots   = 1 << 10
	groupSize    = 512 // packets
	lookAhead    = 12
	// sweepsPerTimeout sets how long an idle flow lingers: an eighth of the timeout more.
	sweepsPerTimeout = 8
)

// A Table holds the open flows.
//
// Entries lie in order of arrival, so the busy ones are close together, and in
// chunks, so growing copies none. A sweep emits the idle ones, closes the gaps and
// indexes the rest anew, so the index needs no deletion.
type Table struct {
	idle flows.Time
	emit func(*flows.Flow) error
	err  error // emit's first
	flow flows.Flow

	chunks [][]entry // each of chunkEntries, except the first while the table is small
	size   int
	// states has the connection of each entry, and is nil for flow records alone.
	states [][]connection.State
	store  connection.Store
	// slots is an open-addressed index. A slot is 0, or an entry's hash above its number plus 1.
	slots []uint64
	// seeds are random, so that no trace collides by design. No result depends on them.
	seeds [5]uint64
	// For each packet of a group: its hash, and the number of the entry that has it, if any.
	hashes, likely [groupSize]uint32

	nextSweep  flows.Time
	sinceSweep int // packets
	fragments  fragments
}

// New returns a table that passes each flow to emit some time after it has ended.
// The flow is valid only during the call. It has its connection if that is asked for.
func New(idleTimeout time.Duration, connections bool, emit func(*flows.Flow) error) *Table {
	t := &Table{idle: flows.Time(idleTimeout), emit: emit, chunks: [][]entry{make([]entry, leastEntries)}, slots: make([]uint64, leastSlots)}
	t.fragments = newFragments(idleTimeout, func(p *headers.Packet) { t.count(p, t.hash(&p.Key)) })
	if connections {
		t.states = [][]connection.State{make([]connection.State, leastEntries)}
	}
	for i := range t.seeds {
		t.seeds[i] = rand.Uint64()
	}
	return t
}

// Add counts packets to their flows.
func (t *Table) Add(packets []headers.Packet) error {
	for len(packets) > 0 && t.err == nil {
		group := packets[:min(groupSize, len(packets))]
		packets = packets[len(group):]
		t.addGroup(group)
		// A sweep visits every entry, so it waits until enough packets share its cost.
		clock := group[len(group)-1].Clock
		if t.sinceSweep += len(group); clock >= t.nextSweep && t.sinceSweep > t.size/sweepsPerTimeout {
			t.sweep(clock)
		}
	}
	return t.err
}

// addGroup is a pipeline. A large table misses the cache twice for a packet, at its
// slot and at its entry, and waiting for both would be most of the time taken. So
// while one packet is counted, the entry of a later one is fetched, and the slot of
// one later still.
func (t *Table) addGroup(group []headers.Packet) {
	hashes, likely := t.hashes[:len(group)], t.likely[:len(group)]
	for i := range group {
		hashes[i] = t.hash(&group[i].Key)
	}
	for i := -lookAhead; i < len(group); i++ {
		if next := i + lookAhead; next < len(group) {
			slots, mask := t.slots, uint32(len(t.slots)-1)
			at := hashes[next] & mask
			for slots[at] != 0 && uint32(slots[at]>>32) != hashes[next] {
				at = (at + 1) & mask
			}
			likely[next] = max(uint32(slots[at]), 1) - 1
			prefetch.Value(&slots[hashes[min(next+lookAhead, len(group)-1)]&mask])
			if prefetch.Value(t.entry(likely[next])); t.states != nil {
				prefetch.Value(t.state(likely[next]))
			}
		}
		if i < 0 {
			continue
		}
		p := &group[i]
		if p.Clock > t.fragments.deadline {
			t.fragments.expire(p.Clock)
		}
		if p.Part != headers.Whole {
			t.fragments.add(p)
		} else if e := t.entry(likely[i]); e.key.Equal(&p.Key) && e.admits(p, t.idle) && int(likely[i]) < t.size {
			t.add(likely[i], e, p)
		} else {
			t.count(p, hashes[i])
		}
	}
}

// hash mixes by folded multiplication, as wyhash does.
func (t *Table) hash(k *headers.Key) uint32 {
	fold := func(a, b uint64) uint64 {
		hi, lo := bits.Mul64(a, b)
		return hi ^ lo
	}
	s := &t.seeds
	return uint32(fold(fold(k.Low.Lo^s[0], k.High.Lo^s[1])^s[4], fold(k.Low.Hi^s[2], k.High.Hi^s[3])^k.Rest))
}

func (t *Table) entry(number uint32) *entry {
	return &t.chunks[number/chunkEntries][number%chunkEntries]
}

func (t *Table) state(number uint32) *connection.State {
	return &t.states[number/chunkEntries][number%chunkEntries]
}

// add counts a packet to the entry of that number.
func (t *Table) add(number uint32, e *entry, p *headers.Packet) {
	if e.add(p); t.states != nil {
		t.state(number).Add(&t.store, p, e.source)
	}
}

// begin makes an entry that of a new flow.
func (t *Table) begin(number uint32, p *headers.Packet, hash uint32) {
	e := t.entry(number)
	if e.begin(p, hash); t.states != nil {
		*t.state(number) = connection.State{}
	}
	t.add(number, e, p)
}

func (t *Table) count(p *headers.Packet, hash uint32) {
	mask := uint32(len(t.slots) - 1)
	for at := hash & mask; ; at = (at + 1) & mask {
		slot := t.slots[at]
		if slot == 0 {
			t.insert(p, hash, at)
			return
		} else if uint32(slot>>32) != hash {
			continue
		}
		switch number := uint32(slot) - 1; {
		case !t.entry(number).key.Equal(&p.Key):
			continue
		case t.entry(number).admits(p, t.idle):
			t.add(number, t.entry(number), p)
		default:
			t.finish(number)
			t.begin(number, p, hash)
		}
		return
	}
}

// grow makes room in chunks for one more than size.
func grow[T entry | connection.State](chunks [][]T, size int) [][]T {
	if size == len(chunks)*chunkEntries {
		return append(chunks, prefetch.MakeLarge[T](chunkEntries))
	} else if first := chunks[0]; size == len(first) && size < chunkEntries {
		chunks[0] = prefetch.MakeLarge[T](16 * len(first))
		copy(chunks[0], first)
	}
	return chunks
}

func (t *Table) insert(p *headers.Packet, hash, at uint32) {
	if t.chunks = grow(t.chunks, t.size); t.states != nil {
		t.states = grow(t.states, t.size)
	}
	t.begin(uint32(t.size), p, hash)
	t.size++
	t.slots[at] = uint64(hash)<<32 | uint64(t.size)
	if t.size > len(t.slots)/8*5 {
		t.resize(2 * len(t.slots))
	}
}

// resize moves the slots, in order, to a larger index.
func (t *Table) resize(slots int) {
	old := t.slots
	t.slots = prefetch.MakeLarge[uint64](slots)
	for _, slot := range old {
		if slot != 0 {
			t.place(slot)
		}
	}
}

func (t *Table) place(slot uint64) {
	mask := uint32(len(t.slots) - 1)
	at := uint32(slot>>32) & mask
	for t.slots[at] != 0 {
		at = (at + 1) & mask
	}
	t.slots[at] = slot
}

// sweep emits the flows that no packet from this clock on can join.
func (t *Table) sweep(clock flows.Time) {
	t.nextSweep, t.sinceSweep = clock+t.idle/sweepsPerTimeout, 0
	kept := uint32(0)
	for i := range uint32(t.size) {
		if e := t.entry(i); clock-e.seen > t.idle {
			t.finish(i)
		} else {
			if kept != i {
				if *t.entry(kept) = *e; t.states != nil {
					*t.state(kept) = *t.state(i)
				}
			}
			kept++
		}
	}
	if int(kept) == t.size {
		return
	}
	if t.size = int(kept); t.size < len(t.slots)/16 && len(t.slots) > leastSlots { // a flood has passed
		t.slots = prefetch.MakeLarge[uint64](max(leastSlots, 4<<bits.Len32(kept)))
		t.chunks = append(t.chunks[:0:0], t.chunks[:t.size/chunkEntries+1]...)
		t.states = append(t.states[:0:0], t.states[:min(len(t.states), len(t.chunks))]...)
	} else {
		clear(t.slots)
	}
	for i := range kept {
		t.place(uint64(t.entry(i).hash)<<32 | uint64(i+1))
	}
}

func (t *Table) finish(number uint32) {
	if e := t.entry(number); t.err == nil {
		if e.load(&t.flow); t.states != nil {
			t.state(number).Finish(&t.store, &t.flow, e.source)
		}
		t.err = t.emit(&t.flow)
	}
}

// Close emits the flows that are still open.
func (t *Table) Close() error {
	t.fragments.expire(math.MaxInt64)
	for i := range uint32(t.size) {
		t.finish(i)
	}
	return t.err
}

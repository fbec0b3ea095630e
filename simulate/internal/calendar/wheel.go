package calendar

import (
	"math"
	"math/bits"
)

const (
	wheelLevels = 8
	wheelSlots  = 256 // a byte of the tick
)

// A Wheel is a hierarchical timing wheel (Varghese and Lauck, "Hashed and Hierarchical
// Timing Wheels"). It orders events to within one tick, and those of one tick as they
// were added. Events lie by value in slices, so millions of them cost no pointers and
// are read in sequence; a [Calendar] is exact, and better for few.
//
// An event's level is the highest byte in which its tick differs from the present one,
// and its slot is that byte. It moves down when the present reaches its slot.
type Wheel[T any] struct {
	// Soon, if set, sees the events of each 256 ticks before any of them is popped,
	// except those added later. Its owner can bring their state into the cache.
	Soon func([]Timed[T])

	ticksPerS float64
	now       uint64
	popped    int // of the present tick's slot
	slots     [wheelLevels][wheelSlots][]Timed[T]
	occupied  [wheelLevels][wheelSlots / 64]uint64
}

// Timed is an event with its time.
type Timed[T any] struct {
	At    float64
	Value T
}

// NewWheel returns an empty wheel at time 0.
func NewWheel[T any](tickS float64) *Wheel[T] { return &Wheel[T]{ticksPerS: 1 / tickS} }

func (w *Wheel[T]) tick(at float64) uint64 {
	const last = 1 << 62
	if x := at * w.ticksPerS; x < last {
		return uint64(int64(x))
	}
	return last
}

// Add adds an event at a time that is not negative. One in the past joins the present tick.
func (w *Wheel[T]) Add(at float64, value T) {
	tick := max(w.tick(at), w.now)
	level := uint(bits.Len64(tick^w.now|1)-1) / 8 % wheelLevels
	slot := uint8(tick >> (8 * level))
	w.slots[level][slot] = append(w.slots[level][slot], Timed[T]{at, value})
	w.occupied[level][slot/64] |= 1 << (slot % 64)
}

// Pop removes the first event into e, if there is one up to the tick of a time.
func (w *Wheel[T]) Pop(until float64, e *Timed[T]) bool {
	for {
		if present := w.slots[0][uint8(w.now)]; w.popped < len(present) {
			*e = present[w.popped]
			w.popped++
			return true
		}
		if !w.turn(w.tick(until)) {
			return false
		}
	}
}

// Next returns a time no later than the tick of the first event, or +Inf if there is none.
func (w *Wheel[T]) Next() float64 {
	if w.popped < len(w.slots[0][uint8(w.now)]) {
		return float64(w.now) / w.ticksPerS
	}
	w.take(0, uint8(w.now))
	if _, tick, found := w.first(); found {
		return float64(tick) / w.ticksPerS
	}
	return math.Inf(1)
}

// first returns the level and the first tick of the earliest occupied slot.
func (w *Wheel[T]) first() (level uint, tick uint64, found bool) {
	for level := range uint(wheelLevels) {
		for i, word := range &w.occupied[level] {
			if word != 0 {
				slot := uint64(64*i + bits.TrailingZeros64(word))
				return level, (w.now>>(8*level)&^(wheelSlots-1) | slot) << (8 * level), true
			}
		}
	}
	return 0, 0, false
}

// turn moves the present to the next occupied slot, unless that begins after a tick.
func (w *Wheel[T]) turn(limit uint64) bool {
	w.take(0, uint8(w.now))
	level, tick, found := w.first()
	if !found || tick > limit {
		return false
	}
	if w.now = tick; level == 0 {
		return true
	}
	events := w.take(level, uint8(tick>>(8*level)))
	if level == 1 && w.Soon != nil {
		w.Soon(events)
	}
	for i := range events {
		w.Add(events[i].At, events[i].Value)
	}
	return true
}

// take empties a slot. The two lowest levels keep their memory for their next turn.
func (w *Wheel[T]) take(level uint, slot uint8) []Timed[T] {
	events := w.slots[level][slot]
	if w.slots[level][slot] = events[:0]; level > 1 {
		w.slots[level][slot] = nil
	}
	w.occupied[level][slot/64] &^= 1 << (slot % 64)
	w.popped = 0
	return events
}

// Drain removes every event, in no particular order.
func (w *Wheel[T]) Drain(visit func(*T)) {
	present := &w.slots[0][uint8(w.now)]
	*present = (*present)[w.popped:]
	for level := range uint(wheelLevels) {
		for slot := range wheelSlots {
			events := w.take(level, uint8(slot))
			for i := range events {
				visit(&events[i].Value)
			}
		}
	}
}

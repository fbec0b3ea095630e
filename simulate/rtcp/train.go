package rtcp

import (
	"slices"

	"github.com/flowloom/flowloom/simulate/internal/ratenet"
)

// A train is segments that leave a sender close together. It crosses the network as
// one rate window, and its ACKs return as another.
type train struct {
	start, end       float64 // at the sender
	runs             []run   // in the order sent
	segments         int64
	slowest, fastest float64 // the constant rates that stay close to every segment's time
	next             *train  // of the same transfer

	left       bool    // it has left the sender
	ackAt      float64 // when its first ACK returns
	data, acks ratenet.Window
}

// A run is the segments from first up to, but not including, end.
type run struct{ first, end int64 }

func (e *engine) newTrain(start float64) *train {
	if len(e.spare) == 0 {
		e.spare = append(e.spare, &train{})
	}
	tr := e.spare[len(e.spare)-1]
	e.spare = e.spare[:len(e.spare)-1]
	tr.start, tr.end, tr.runs, tr.segments, tr.next, tr.left = start, 0, tr.runs[:0], 0, nil, false
	tr.slowest, tr.fastest = 0, never
	return tr
}

func (e *engine) recycle(tr *train) { e.spare = append(e.spare, tr) }

func (tr *train) add(first, segments int64) {
	tr.segments += segments
	if n := len(tr.runs); n > 0 && tr.runs[n-1].end == first {
		tr.runs[n-1].end += segments
		return
	}
	tr.runs = append(tr.runs, run{first, first + segments})
}

// fits reports whether one constant rate describes the train with more segments,
// which leave from the time at to until: at no time may it be more than slack
// segments ahead or behind. If so, the bounds on its rate are narrowed.
func (tr *train) fits(segments int64, at, until, slack float64) bool {
	sent := float64(tr.segments)
	slowest := later(tr.slowest, (sent-slack)/(tr.end-tr.start))
	fastest := earlier(tr.fastest, (sent+slack)/(later(at, tr.end)-tr.start))
	if rate := (sent + float64(segments)) / (later(until, tr.end) - tr.start); rate < slowest || rate > fastest {
		return false
	}
	tr.slowest, tr.fastest = slowest, fastest
	return true
}

// due returns when the train next leaves a link.
func (tr *train) due() float64 { return earlier(tr.data.Due(), tr.acks.Due()) }

// places appends the places in a train of n segments at which a window lost
// packets, in order, and then n. Losses lie evenly in the part that met a full queue.
func (e *engine) places(lost []int64, w *ratenet.Window, n int64) []int64 {
	for _, d := range w.Drops {
		stride := max((d.To-d.From)*float64(n)/float64(d.Packets), 1)
		first := min(d.From*float64(n), float64(n)-stride*float64(d.Packets)) + stride*e.Rand.Float64()
		for i := range d.Packets {
			lost = append(lost, min(max(int64(first+stride*float64(i)), 0), n-1))
		}
	}
	if len(w.Drops) > 0 {
		slices.Sort(lost)
		separate(lost, n)
	}
	return append(lost, n)
}

// separate moves equal places apart, as two links cannot drop the same packet. The
// places are sorted, below n and at most n in number.
func separate(places []int64, n int64) {
	for i := 1; i < len(places); i++ {
		places[i] = max(places[i], places[i-1]+1)
	}
	for i := range places {
		places[i] = min(places[i], n-int64(len(places)-i))
	}
}

// earlier and later are min and max for times, which are never NaN. The built-in
// functions' care for NaN and signed zero takes a tenth of the engine's time.
func earlier(a, b float64) float64 {
	if a < b {
		return a
	}
	return b
}

func later(a, b float64) float64 {
	if a > b {
		return a
	}
	return b
}

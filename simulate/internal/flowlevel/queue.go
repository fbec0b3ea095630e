package flowlevel

import (
	"math"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Load is an amount of traffic. Buffers count its packets and links its bytes.
type Load struct{ Packets, Bytes float64 }

// Plus returns the sum of two loads.
func (l Load) Plus(m Load) Load { return Load{l.Packets + m.Packets, l.Bytes + m.Bytes} }

// Times returns a multiple of the load.
func (l Load) Times(k float64) Load { return Load{l.Packets * k, l.Bytes * k} }

// A Queue is a wire's buffer, filled with fluid and with foreground packets.
type Queue struct {
	BytesPerS, SPerByte float64
	BufferPackets       float64
	// IndependentDrops makes RED drop with its nominal probability, without the
	// spacing of drops that nearly doubles it.
	IndependentDrops bool

	Waiting Load
	// What the last Serve did: the shares of the arriving fluid that it dropped, and
	// of all that it held that it sent.
	Dropped, Served float64
	// Loss is the chance that a single packet is dropped now.
	Loss float64

	plain    bool    // drop-tail, with no series and no foreground flows
	admitted Load    // foreground packets of this step
	refused  float64 // and those dropped
	inflow   float64 // bytes a second of fluid that the last step admitted
	red      *simulate.RED
	average  float64 // RED's, in packets
	forget   float64 // −ln(1 − RED's weight)
	counts   *setup.LinkCounts
}

func newQueue(wire *setup.Wire, counts *setup.LinkCounts) Queue {
	q := Queue{
		BytesPerS: wire.BytesPerS, SPerByte: 1 / wire.BytesPerS, BufferPackets: float64(wire.BufferPackets),
		red: wire.RED, counts: counts,
	}
	if q.red != nil {
		q.forget = -math.Log1p(-min(q.red.Weight, 1-1e-9))
	}
	return q
}

// WaitS returns how long the queue delays what arrives now.
func (q *Queue) WaitS() float64 { return q.Waiting.Bytes * q.SPerByte }

// Idle reports whether a step without arrivals would change nothing.
func (q *Queue) Idle() bool {
	const negligible = 1e-3
	return q.Waiting.Bytes+q.admitted.Bytes+q.refused+q.inflow+q.Loss == 0 && q.average < negligible
}

// Serve advances the queue over the world's step, in which fluid arrives evenly
// (Li eq. 3.9, Baccelli and Hong eq. 5).
func (q *Queue) Serve(w *World, fluid Load) {
	if fluid.Bytes <= q.BytesPerS*w.Step && q.plain && q.Waiting.Bytes == 0 { // most wires, most of the time
		q.Dropped, q.Loss, q.Served = 0, 0, 1
		q.counts.SentBytes += w.Measuring * fluid.Bytes
		q.counts.ArrivedPackets += w.Measuring * fluid.Packets
		return
	}
	before, capacity := q.Waiting, q.BytesPerS*w.Step
	held := before.Plus(q.admitted)
	q.Dropped, q.Loss = 0, 0
	if q.red != nil {
		q.Loss = q.earlyDrop(w, fluid.Packets+q.admitted.Packets+q.refused)
		q.Dropped = q.Loss
	}
	all := held.Plus(fluid.Times(1 - q.Dropped))
	if all.Bytes > capacity && all.Packets > q.BufferPackets {
		all = q.dropTail(held, fluid, capacity)
	}
	q.Served, q.Waiting, q.inflow = 1, Load{}, 0
	if all.Bytes > capacity {
		q.Served = capacity / all.Bytes
		q.Waiting = all.Times(1 - q.Served)
	}
	if w.foreground != nil {
		q.inflow = fluid.Bytes * (1 - q.Dropped) / w.Step
	}

	c, sent, area := q.counts, all.Bytes*q.Served, (before.Packets+q.Waiting.Packets)/2*w.Step
	c.SentBytes += w.Measuring * sent
	c.QueuePacketSeconds += w.Measuring * area
	q.Count(w, fluid.Packets+q.admitted.Packets+q.refused, fluid.Packets*q.Dropped+q.refused)
	if c.Bytes != nil {
		c.Bytes.Spread(w.Now, w.Now+w.Step, sent)
		c.Queue.Spread(w.Now, w.Now+w.Step, area)
	}
	q.admitted, q.refused = Load{}, 0
}

// Count adds to the packets from which the wire's loss rate is taken.
func (q *Queue) Count(w *World, arrived, dropped float64) {
	q.counts.ArrivedPackets += w.Measuring * arrived
	q.counts.DroppedPackets += w.Measuring * dropped
}

// dropTail drops as much more of the fluid as would overflow the buffer, and
// returns all that the queue then has to send.
func (q *Queue) dropTail(held, fluid Load, capacity float64) Load {
	all := held.Plus(fluid.Times(1 - q.Dropped))
	overflow := all.Packets*(1-capacity/all.Bytes) - q.BufferPackets
	if overflow <= 0 || fluid.Packets == 0 {
		return all
	}
	// Foreground packets cannot be taken back, so the fluid bears this step's
	// overflow, and they bear their share of it in the next.
	q.Dropped = min(1, q.Dropped+overflow/fluid.Packets)
	q.Loss = (q.Dropped*fluid.Packets + q.refused) / (fluid.Packets + q.admitted.Packets + q.refused)
	return held.Plus(fluid.Times(1 - q.Dropped))
}

// earlyDrop moves RED's average by a step's arrivals, and returns its drop
// probability (Floyd and Jacobson, "Random Early Detection Gateways for Congestion
// Avoidance"). An empty queue is sampled as if full packets came at the link's rate.
func (q *Queue) earlyDrop(w *World, arrivals float64) float64 {
	if q.Waiting.Packets == 0 {
		arrivals = max(arrivals, q.BytesPerS*w.Step/w.TCP.PacketBytes)
	}
	q.average += (q.Waiting.Packets - q.average) * -math.Expm1(-q.forget*arrivals)
	p := redProbability(q.red, q.average)
	if q.IndependentDrops {
		return p
	}
	// Gaps between drops are uniform from 1 to 1/p packets, and an empty queue drops nothing.
	return 2 * p / (1 + p) * min(1, q.Waiting.Packets)
}

func redProbability(red *simulate.RED, average float64) float64 {
	switch {
	case average <= red.MinPackets:
		return 0
	case average < red.MaxPackets:
		return red.MaxP * (average - red.MinPackets) / (red.MaxPackets - red.MinPackets)
	case red.Gentle:
		return min(1, red.MaxP+(1-red.MaxP)*(average/red.MaxPackets-1))
	}
	return 1
}

// Offer implements [foreground.Host]. The packet finds the queue as the step
// began, moved on by the fluid's last rate and by the packets admitted since.
func (w *World) Offer(wire int32, now float64, bytes int) (wait float64, dropped bool) {
	q := &w.Queues[wire]
	held := q.Waiting.Plus(q.admitted)
	ahead := max(0, held.Bytes+(q.inflow-q.BytesPerS)*(now-w.Now))
	// With fluid arriving, a full buffer is shared by Loss. Without, packets fill it alone.
	room := q.BufferPackets + q.inflow*w.Step/w.TCP.PacketBytes
	if ahead*held.Packets > room*held.Bytes || q.Loss > 0 && w.rng.Float64() < q.Loss {
		q.refused++
		return 0, true
	}
	q.admitted = q.admitted.Plus(Load{1, float64(bytes)})
	return ahead * q.SPerByte, false
}

// RoundTrip returns the time that a packet of the given size and its ACK take
// through the queues as they are now (Baccelli and Hong eq. 4).
func (w *World) RoundTrip(route *setup.Route, bytes float64) float64 {
	rtt := route.PropagationS
	for _, wire := range route.Forward {
		q := &w.Queues[wire]
		rtt += (q.Waiting.Bytes + bytes) * q.SPerByte
	}
	for _, wire := range route.Reverse {
		q := &w.Queues[wire]
		rtt += (q.Waiting.Bytes + w.TCP.HeaderBytes) * q.SPerByte
	}
	return rtt
}

// EmptyRoundTrip returns the round trip of a full packet that meets no queue.
func (w *World) EmptyRoundTrip(route *setup.Route) float64 {
	rtt := route.PropagationS
	for _, wire := range route.Forward {
		rtt += w.TCP.PacketBytes * w.Queues[wire].SPerByte
	}
	for _, wire := range route.Reverse {
		rtt += w.TCP.HeaderBytes * w.Queues[wire].SPerByte
	}
	return rtt
}

// ForegroundWires returns the wires that foreground packets cross, some more than once.
func (w *World) ForegroundWires() (wires []int32) {
	for _, f := range w.Problem.Foreground {
		route := w.Problem.Route(f.Src, f.Dst)
		wires = append(append(wires, route.Forward...), route.Reverse...)
	}
	return wires
}

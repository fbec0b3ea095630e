// Package fifo is a network of first-in, first-out links that carry single packets.
//
// A packet's departure is known when it joins such a queue, so a link needs no
// events of its own and stores no packets: only when it will be free, and when
// each waiting packet will start.
package fifo

import (
	"cmp"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/gaps"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Network holds the state of every wire of a problem.
type Network struct {
	links       []link
	warmup, end float64
	recorder    *setup.Recorder
	probes      []probe
}

type probe struct {
	ends  simulate.Ends
	meter *gaps.Meter
}

type link struct {
	secondsPerByte float64
	delay          float64
	busyUntil      float64
	// starts is a ring of the start times of the last packets that had to wait.
	// It grows with the longest queue up to the buffer's size, and from then on
	// the buffer is full exactly when the oldest of them has not started.
	starts   []float64
	oldest   int
	capacity int
	red      *red
	probe    *gaps.Meter

	// A packet that passes between plainFrom and the end is counted in the next
	// three fields, which is much cheaper than Network.record.
	plainFrom float64
	packets   int64
	bytes     int64
	waited    float64
}

// New returns an idle network that counts into the recorder. The counts are
// complete after Finish.
func New(p *setup.Problem, recorder *setup.Recorder) *Network {
	n := &Network{links: make([]link, len(p.Wires)), warmup: p.WarmupS, end: p.DurationS, recorder: recorder}
	for i, w := range p.Wires {
		l := &n.links[i]
		*l = link{secondsPerByte: 1 / w.BytesPerS, delay: w.DelayS, capacity: w.BufferPackets, plainFrom: p.WarmupS}
		if recorder.Links[i].Bytes != nil {
			l.plainFrom = 2 * p.DurationS
		}
		if w.RED != nil {
			l.red = &red{RED: *w.RED, packetsPerS: w.BytesPerS / float64(p.TCP.PacketBytes()), rng: p.Rand("red", i)}
		}
	}
	for _, ends := range p.Probes {
		wires := p.WiresOf(simulate.Ends(ends))
		meter := cmp.Or(n.links[wires[0]].probe, new(gaps.Meter))
		for _, wire := range wires {
			n.links[wire].probe = meter
		}
		n.probes = append(n.probes, probe{simulate.Ends(ends), meter})
	}
	return n
}

// Carry offers a packet to a wire, and returns when it reaches the far end unless
// it is dropped. The times offered to one wire must not decrease.
func (n *Network) Carry(wire int32, now float64, bytes int) (arrival float64, ok bool) {
	l := &n.links[wire]
	if l.probe != nil && now >= n.warmup && now <= n.end {
		l.probe.Add(now, bytes)
	}
	if l.red != nil && l.red.drops(l, now) {
		return n.drop(wire, now)
	}
	start := now
	if l.busyUntil > now {
		if (len(l.starts) == 0 || l.starts[l.oldest] > now) && !l.grow() {
			return n.drop(wire, now)
		}
		start = l.busyUntil
		l.starts[l.oldest] = start
		if l.oldest++; l.oldest == len(l.starts) {
			l.oldest = 0
		}
	}
	finish := start + float64(bytes)*l.secondsPerByte
	l.busyUntil = finish
	if now >= l.plainFrom && finish <= n.end {
		l.packets++
		l.bytes += int64(bytes)
		l.waited += start - now
	} else if finish > n.warmup || l.plainFrom > n.end {
		n.record(wire, now, start, finish, float64(bytes))
	}
	return finish + l.delay, true
}

// Transit returns the time that a packet takes over an idle wire.
func (n *Network) Transit(wire int32, bytes int) float64 {
	return float64(bytes)*n.links[wire].secondsPerByte + n.links[wire].delay
}

// grow makes room in a ring whose packets are all waiting, if the buffer has any.
func (l *link) grow() bool {
	size := min(max(2*len(l.starts), 8), l.capacity)
	if size == len(l.starts) {
		return false
	}
	grown := make([]float64, size)
	newer := grown[size-len(l.starts):]
	copy(newer[copy(newer, l.starts[l.oldest:]):], l.starts)
	l.starts, l.oldest = grown, 0
	return true
}

// waiting returns the number of packets that have not started.
func (l *link) waiting(now float64) int {
	started, high := 0, len(l.starts)
	for started < high {
		middle := (started + high) / 2
		i := l.oldest + middle
		if i >= len(l.starts) {
			i -= len(l.starts)
		}
		if l.starts[i] <= now {
			started = middle + 1
		} else {
			high = middle
		}
	}
	return len(l.starts) - started
}

func (n *Network) drop(wire int32, now float64) (float64, bool) {
	if now >= n.warmup && now <= n.end {
		n.recorder.Links[wire].ArrivedPackets++
		n.recorder.Links[wire].DroppedPackets++
	}
	return 0, false
}

// record counts a packet that is in a series or straddles an end of the
// measurement. Only the part inside counts, so no link exceeds its capacity.
func (n *Network) record(wire int32, arrival, start, finish, bytes float64) {
	counts := &n.recorder.Links[wire]
	if arrival >= n.warmup && arrival <= n.end {
		counts.ArrivedPackets++
	}
	counts.SentBytes += n.measured(start, finish) / n.links[wire].secondsPerByte
	counts.Bytes.Spread(start, finish, bytes)
	if start > arrival {
		counts.QueuePacketSeconds += n.measured(arrival, start)
		counts.Queue.Spread(arrival, start, start-arrival)
	}
}

func (n *Network) measured(from, to float64) float64 {
	return max(0, min(to, n.end)-max(from, n.warmup))
}

// Finish completes the recorder's counts.
func (n *Network) Finish() {
	for i := range n.links {
		l, counts := &n.links[i], &n.recorder.Links[i]
		counts.ArrivedPackets += float64(l.packets)
		counts.SentBytes += float64(l.bytes)
		counts.QueuePacketSeconds += l.waited
	}
}

// Probes describes the arrivals at each link that the problem probes.
func (n *Network) Probes() []simulate.ProbeResult {
	var results []simulate.ProbeResult
	for _, p := range n.probes {
		results = append(results, p.meter.Result(p.ends))
	}
	return results
}

package fifo

import (
	"math"
	"math/rand/v2"

	"github.com/flowloom/flowloom/simulate"
)

// red is Floyd and Jacobson's "Random Early Detection Gateways for Congestion
// Avoidance", counted in packets. As in ns-2, a queue shorter than two packets
// drops nothing, whatever its average.
type red struct {
	simulate.RED
	packetsPerS float64 // full packets that the link can send
	rng         *rand.Rand

	average float64
	count   int  // packets since the last drop, or since dropping began
	active  bool // the last packet could have been dropped early
}

// drops updates the average for a packet that arrives now, and decides its fate.
func (r *red) drops(l *link, now float64) bool {
	queue := l.waiting(now)
	if idle := math.Floor((now - l.busyUntil) * r.packetsPerS); idle > 0 {
		r.average *= math.Pow(1-r.Weight, idle)
	}
	r.average += r.Weight * (float64(queue) - r.average)

	wasActive := r.active
	r.active = r.average >= r.MinPackets && queue > 1
	if r.count++; !wasActive {
		r.count = 1
	}
	if queue >= l.capacity || wasActive && r.active && r.rng.Float64() < r.spread(r.probability()) {
		r.count = 0
		return true
	}
	return false
}

// probability is p_b: it climbs to MaxP between the thresholds, and from there to
// 1 at once or, if gentle, by twice the upper threshold.
func (r *red) probability() float64 {
	switch {
	case r.average < r.MaxPackets:
		return r.MaxP * (r.average - r.MinPackets) / (r.MaxPackets - r.MinPackets)
	case r.Gentle:
		return r.MaxP + (1-r.MaxP)*(r.average-r.MaxPackets)/r.MaxPackets
	}
	return 1
}

// spread is p_a, which makes the gaps between drops uniform and not geometric.
func (r *red) spread(p float64) float64 {
	if rest := 1 - float64(r.count)*p; rest > 0 {
		return p / rest
	}
	return 1
}

package flowlevel

import (
	"math"

	"github.com/flowloom/flowloom/simulate"
)

// NewReno holds what a flow-level model needs to know of TCP. Windows are in packets.
type NewReno struct {
	PacketBytes, HeaderBytes float64
	InitialWindow            float64
	// ACKsPerPacket is also what congestion avoidance adds to a window in a round trip.
	ACKsPerPacket float64
	// SlowStartRate is the logarithm of the factor by which slow start grows a
	// window in a round trip.
	SlowStartRate float64
	minRTO        float64
}

// MinThreshold is the lowest slow-start threshold (RFC 5681, eq. 4).
const MinThreshold = 2

func newReno(tcp simulate.TCP) NewReno {
	acks := 1.0
	if tcp.DelayedACK {
		acks = 0.5
	}
	return NewReno{
		PacketBytes: float64(tcp.PacketBytes()), HeaderBytes: float64(tcp.HeaderBytes), InitialWindow: float64(tcp.InitialWindow),
		ACKsPerPacket: acks, SlowStartRate: math.Log1p(acks), minRTO: tcp.MinRTOS,
	}
}

// TimeoutS returns the retransmission timeout on a path whose round trip varies little.
func (t *NewReno) TimeoutS(rttS float64) float64 {
	const margin, twoTicksS = 1.25, 0.02
	return max(t.minRTO, margin*rttS+twoTicksS)
}

// FailedRecovery returns the chance that a loss from a window ends in a timeout
// because the resent packet, or the few that would report the loss, are lost too.
// A flow that loses at window w sees a loss rate near 8/(3w²), and recovery
// stakes one or two packets; from 2 packets down it always fails.
func FailedRecovery(window float64) float64 { return min(1, 4/(window*window)) }

// SlowRecovery returns the share of flows that time out when they have lost, on
// average, so many packets of one window. NewReno repairs one in each round trip,
// and restarts its timer after the first only (RFC 6582).
func (t *NewReno) SlowRecovery(losses, rttS float64) float64 {
	return min(1, max(0, losses-1-t.TimeoutS(rttS)/rttS))
}

// ACKs returns the ACKs that answer data packets: Li eq. 3.11, in packets and in bytes.
func (t *NewReno) ACKs(dataPackets float64) Load {
	return Load{1, t.HeaderBytes}.Times(dataPackets * t.ACKsPerPacket)
}

// Restart returns the slow-start threshold after a timeout that many losses from a
// window have caused, and how many timeouts it takes. Fast recovery and the timer
// each halve the threshold. The ACK for the last hole then frees a whole window at
// once, and if the buffer cannot take that burst, it all happens again.
func Restart(window, bufferPackets float64) (threshold, timeouts float64) {
	if threshold = window / 4; threshold > bufferPackets {
		return max(MinThreshold, threshold/4), 2
	}
	return max(MinThreshold, threshold), 1
}

// BurstOverflow returns the packets that slow start loses from a window in a queue.
// It sends them faster than the link can, however long the round trip is.
func (t *NewReno) BurstOverflow(window float64, q *Queue) float64 {
	return window*t.ACKsPerPacket/(1+t.ACKsPerPacket) - q.BufferPackets
}

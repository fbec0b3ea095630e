package flowlevel

import (
	"math"

	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// surveySteps is how often the queues learn who is using them.
const surveySteps = 16

// No paper gives the size of TCP's clumps. These constants were fitted to the
// packet engine on random networks, and not to any scenario with a result of ns-2.
const (
	// The batch, in packets, that flows with different round trips form.
	driftBatch = 2.5
	// What delayed ACKs add to it: each frees two packets at once.
	pairBatch = 0.7
	// The batch of a one-packet window whose ACKs cross a link that is full of data.
	compressedBatch = 4
	// The buffers, in packets, in which the first two and the third count half. In a
	// far larger one the ACK clock has time to even them out.
	driftBuffer, compressedBuffer = 8, 12
	// The batch for each packet by which slow start grows a window in a round trip.
	startBatch = 12
	// What part of the queue's tail is lost, and how much stiffer than a Brownian
	// bridge the traffic of a round trip is.
	lostTail, stiffness = 0.25, 3
)

// A User is some TCP flows on one route, as a survey finds them.
type User struct {
	Route         *setup.Route
	Flows, Flight float64 // those that are sending, and their packets
	RTTS          float64
	Starting      float64 // the part of Flight that short flows have in slow start
}

// flows is Flows, but packets in flight have a sender even if it has just ended.
func (u User) flows() float64 { return max(u.Flows, min(1, u.Flight)) }

func (u User) window() float64 { return u.Flight / max(1, u.Flows) }

// A crowd is what a queue knows of the TCP data that crosses it. A fluid is smooth,
// and packets are not: this is what it takes to put their clumping back.
type crowd struct {
	// Sums over the flows' packets a second: of 1, the round trip, its square, the
	// inverse of the window, the size of the clumps that ACK compression makes, and
	// the window of a short flow in slow start.
	rate, rtt, rtt2, perWindow, clumps, bursts float64

	flows      float64
	meanRTTS   float64
	meanWindow float64 // harmonic
	batch      float64 // packets that arrive together; 0 for smooth traffic
}

// SurveyDue reports whether the engine should call Survey in this step.
func (w *World) SurveyDue() bool { return w.Recorder.Events%surveySteps == 0 }

// Survey tells the queues who is using them.
func (w *World) Survey(users []User) {
	for i := range w.Queues {
		w.Queues[i].crowd = crowd{}
	}
	for _, u := range users {
		for _, wire := range u.Route.Forward {
			c := &w.Queues[wire].crowd
			c.rate += u.Flight / u.RTTS
			c.rtt += u.Flight
			c.flows += u.flows()
			c.bursts += u.Starting * u.window() / u.RTTS
			c.rtt2 += u.Flight * u.RTTS
			c.perWindow += u.flows() / u.RTTS
		}
	}
	for _, u := range users {
		clumps := w.compression(u) * u.Flight / u.RTTS
		for _, wire := range u.Route.Forward {
			w.Queues[wire].clumps += clumps
		}
	}
	for i := range w.Queues {
		w.Queues[i].summarise(w)
	}
}

// compression returns the size of the clumps in which a user sends because its
// ACKs bunch up behind data on their way back (Zhang, Shenker and Clark,
// "Observations on the Dynamics of a Congestion Control Algorithm").
func (w *World) compression(u User) (packets float64) {
	for _, wire := range u.Route.Reverse {
		if q := &w.Queues[wire]; q.rate > 0 && u.Flight > 0 {
			busy := min(1, q.rate*w.TCP.PacketBytes*q.SPerByte)
			packets = max(packets, compressedBatch*busy*math.Sqrt(math.Sqrt(u.window())))
		}
	}
	return packets
}

func (q *Queue) summarise(w *World) {
	q.clumpy = false
	if q.rtt < 1 || q.perWindow == 0 {
		return
	}
	q.meanRTTS, q.meanWindow = q.rtt/q.rate, q.rate/q.perWindow
	// Flows with one round trip keep the even spacing that the link gave them.
	// Any others drift across each other.
	const drifting = 0.02 // the round trips' deviation over their mean
	drift := min(1, math.Sqrt(max(0, q.rtt2*q.rate/(q.rtt*q.rtt)-1))/drifting)
	fading := func(halfAt float64) float64 {
		x := q.BufferPackets / halfAt
		return 1 / (1 + x*x*x)
	}
	pairs := 1/w.TCP.ACKsPerPacket - 1
	others := min(1, max(0, q.flows-1)) // a lone flow's bursts meet no others
	q.batch = (driftBatch*drift+pairBatch*pairs)*fading(driftBuffer) + q.clumps/q.rate*fading(compressedBuffer) +
		others*startBatch*w.TCP.ACKsPerPacket*q.bursts/q.rate
	const negligible = 1e-9
	q.clumpy = q.clumpLoss(min(0.99, 2*q.rate*w.TCP.PacketBytes*q.SPerByte), q.rtt) > negligible
}

// clumpLoss returns the share of packets that find the buffer full although the
// fluid does not fill it, at a load and with so many packets in a round trip.
// Window-limited flows repeat themselves each round trip, so the queue is an
// N·D/D/1 queue of batches, here in its Brownian-bridge approximation (Roberts and
// Virtamo, "The Superposition of Periodic Cell Arrival Streams in an ATM Multiplexer").
func (q *Queue) clumpLoss(load, packets float64) float64 {
	room, slack := q.BufferPackets, max(0, 1/load-1)
	if q.batch == 0 {
		return 0
	}
	const vanishing, most = 25, 0.5
	exponent := 2 * room * (stiffness*room/packets + slack) / q.batch
	if !(exponent < vanishing) {
		return 0
	}
	return min(most, lostTail*(4*room/packets+2*slack)*math.Exp(-exponent))
}

// Exposure returns how much likelier than the average a packet of a growing window
// is to be dropped. Part of what overflows a drop-tail queue is the packet that
// each flow adds in a round trip, and that part does not depend on the flow's rate.
func (q *Queue) Exposure(window float64) float64 {
	if q.Random() || q.meanWindow == 0 {
		return 1
	}
	const added = 0.5
	return 1 - added + added*q.meanWindow/window
}

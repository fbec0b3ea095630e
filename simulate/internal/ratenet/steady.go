package ratenet

import "github.com/flowloom/flowloom/simulate/internal/setup"

// A steady sender's windows hold steadyPackets, so that a slow one costs few
// events, but last at least steadyS, so that a fast one does too.
const (
	steadyPackets = 32
	steadyS       = 0.01
)

// A steady sender sends packets at even intervals, whatever becomes of them.
type steady struct {
	net         *Network
	path        *Path
	packetBytes float64
	intervalS   float64
	unsent      int64
	window      Window
	end         float64 // of the open window; 0 without one

	sent, delivered float64 // packets, during the measurement
	arrived         float64 // packets, in all
	lastArrival     float64
}

// step ends the open window, opens the next, and returns when that one ends.
func (s *steady) step(now float64) float64 {
	if s.end > 0 {
		s.net.Cut(&s.window)
		s.count()
	}
	if s.unsent == 0 {
		return Never
	}
	packets := min(s.unsent, max(steadyPackets, int64(min(steadyS/s.intervalS, float64(s.unsent)))))
	s.unsent -= packets
	durationS := max(float64(packets)*s.intervalS, now*1e-15)
	s.end = now + s.net.open(&s.window, s.path, packets, s.packetBytes, durationS, true)
	return s.end
}

// count adds the window, or the part of it that the run has seen, to the totals.
func (s *steady) count() {
	w := &s.window
	measured := s.net.Measured(w.Start, s.end) / (s.end - w.Start)
	s.sent += measured * float64(w.Packets)
	s.delivered += measured * float64(w.Left)
	s.arrived += (s.net.now - w.Start) / (s.end - w.Start) * float64(w.Left)
	s.lastArrival = s.end + max(w.WaitS+w.StretchS, 0) + s.path.DelayS
	s.end = 0
}

func (s *steady) halt() {
	if s.end > 0 {
		s.net.Abandon(&s.window)
		s.count()
	}
}

// A udpSource is an entry of Scenario.UDP.
type udpSource struct {
	steady
	periods setup.UDPSource
	counts  *setup.UDPCounts
	credit  float64 // the part of a packet that earlier on periods left over
}

func (n *Network) startUDP() {
	for i, periods := range n.UDPSources() {
		size := float64(periods.PacketBytes)
		u := &udpSource{
			steady:  steady{net: n, path: &n.Paths(periods.Route).Forward, packetBytes: size, intervalS: size / periods.BytesPerS},
			periods: periods, counts: &n.Recorder.UDP[i],
		}
		n.Add(u, 0)
	}
}

func (u *udpSource) Wake(now float64) float64 {
	if next := u.step(now); next < Never {
		return next
	}
	from, to, more := u.periods.NextOn()
	if !more {
		u.Halt()
		return Never
	}
	u.credit += (to - from) / u.intervalS
	u.unsent = int64(min(u.credit, 1<<62))
	u.credit -= float64(u.unsent)
	return from
}

func (u *udpSource) Halt() {
	u.halt()
	*u.counts = setup.UDPCounts{SentBytes: u.sent * u.packetBytes, DeliveredBytes: u.delivered * u.packetBytes}
}

// An openLoop is a connection whose directions are steady senders.
type openLoop struct {
	conn    *setup.Conn
	halves  [2]openHalf
	running int
	outcome setup.Outcome
}

type openHalf struct {
	steady
	whole        *openLoop
	payloadBytes float64 // of a packet
}

// OpenLoop sends each direction of a finite connection at a constant rate over its
// pace, or at the rate of its slowest link if that takes longer. Nothing is
// acknowledged or resent.
func (n *Network) OpenLoop(c *setup.Conn) {
	paths := n.Paths(c.Route)
	for range c.Count {
		o := &openLoop{conn: c, outcome: setup.Outcome{Finished: true, End: c.Start}}
		o.start(n, &o.halves[0], &paths.Forward, c.Forward)
		o.start(n, &o.halves[1], &paths.Reverse, c.Reverse)
		if o.running == 0 {
			n.Recorder.End(c, 1, o.outcome)
		}
	}
}

func (o *openLoop) start(n *Network, h *openHalf, path *Path, data setup.Transfer) {
	if data.Segments == 0 {
		return
	}
	size, packets := float64(data.PacketBytes), float64(data.Segments)
	*h = openHalf{
		steady: steady{
			net: n, path: path, packetBytes: size, unsent: data.Segments,
			intervalS: max(o.conn.Pace/packets, size/path.Slowest),
		},
		whole: o, payloadBytes: float64(data.PayloadBytes) / packets,
	}
	o.running++
	n.Add(h, h.step(n.now))
}

func (h *openHalf) Wake(now float64) float64 {
	next := h.step(now)
	if next == Never {
		h.report(h.lastArrival <= h.net.DurationS)
	}
	return next
}

func (h *openHalf) Halt() {
	h.halt()
	h.report(false)
}

func (h *openHalf) report(finished bool) {
	whole := h.whole
	o := &whole.outcome
	o.Finished, o.End = o.Finished && finished, max(o.End, h.lastArrival)
	o.AckedBytes += h.arrived * h.payloadBytes
	o.MeasuredBytes += h.delivered * h.payloadBytes
	if whole.running--; whole.running == 0 {
		h.net.Recorder.End(whole.conn, 1, *o)
	}
}

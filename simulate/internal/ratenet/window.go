package ratenet

import "math"

// A Window is packets of one size that enter a path at a constant rate: Li's rate
// window (section 4.3). Its owner calls [Network.Open], and then [Network.Pass] at
// each time that Due names. A Window can be used again once it has passed.
type Window struct {
	Start       float64
	PacketBytes float64
	Packets     int64 // as sent
	Left        int64 // not dropped so far

	WaitS    float64 // the first packet's time in queues
	StretchS float64 // how much longer the last packet waited, at the links passed
	Drops    []Drop

	visits []visit
	passed int // how many visits are over
}

// A Drop is a number of packets lost in one part of a window, where 0 is the
// window's first packet and 1 its end.
type Drop struct {
	From, To float64
	Packets  int64
}

// A visit is a window's stay at one link.
type visit struct {
	hop
	rate, end    float64
	queue, lostS float64 // the link's, at the start
}

// Open starts a window on a path. It loads all links from now on, each with no more
// than the capacity of those before it, and returns its duration at the last.
//
// That leaves out the delay between links. With one bottleneck on a path this only
// moves the sender next to it, and it saves an event for each link.
func (n *Network) Open(w *Window, path *Path, packets int64, packetBytes, durationS float64) float64 {
	return n.open(w, path, packets, packetBytes, durationS, false)
}

// open is Open. A lasting window is one that outlasts a passing overflow, so the
// links after a full one get only what that one lets through.
func (n *Network) open(w *Window, path *Path, packets int64, packetBytes, durationS float64, lasting bool) float64 {
	now, bytes := n.now, float64(packets)*packetBytes
	w.Start, w.PacketBytes, w.Packets, w.Left = now, packetBytes, packets, packets
	w.StretchS, w.Drops, w.passed = 0, w.Drops[:0], 0
	n.Recorder.Balance.SentBytes += bytes
	n.Recorder.Total.Spread(now, now+durationS, bytes)
	if cap(w.visits) < len(path.hops) {
		w.visits = make([]visit, len(path.hops))
	}
	w.visits = w.visits[:len(path.hops)]
	if len(path.hops) == 0 {
		n.Recorder.Balance.DeliveredBytes += bytes
	}
	rate, perByte, wait := bytes/durationS, 1/packetBytes, 0.0
	for i, h := range path.hops {
		l, v := h.link, &w.visits[i]
		l.Advance(now)
		l.add(h.feed, rate, rate*perByte)
		l.windows++
		v.hop, v.rate, v.end, v.queue, v.lostS = h, rate, now+durationS, l.queue, l.lostS
		if l.queue > 0 {
			wait += l.queue / l.capacity
		}
		switch {
		case lasting:
			rate = min(rate*(1-l.overflowShare()), l.capacity)
		case rate > l.capacity:
			rate, durationS = l.capacity, bytes/l.capacity
		}
	}
	w.WaitS = wait
	return durationS
}

// Due returns when the window next leaves a link, or [Never] once it has left all.
func (w *Window) Due() float64 {
	if w.passed == len(w.visits) {
		return Never
	}
	return w.visits[w.passed].end
}

// Pass ends the window's visits that are due. Delay and loss are read off each link
// now, and so include all that arrived meanwhile.
func (n *Network) Pass(w *Window) { n.pass(w, n.now) }

// Cut ends all of the window's visits, as if the rest of it arrived at once.
func (n *Network) Cut(w *Window) { n.pass(w, Never) }

func (n *Network) pass(w *Window, until float64) {
	if w.passed == len(w.visits) {
		return
	}
	now, perByte, i := n.now, 1/w.PacketBytes, w.passed
	for ; i < len(w.visits) && w.visits[i].end <= until; i++ {
		v := &w.visits[i]
		l := v.link
		l.Advance(now)
		l.arrived += float64(w.Left)
		if l.lostS != v.lostS {
			n.drop(w, i)
		}
		if l.queue != v.queue {
			w.StretchS += (l.queue - v.queue) / l.capacity
		}
		// The link counts what the window really brought, whatever its rate came to.
		l.offered += float64(w.Left)*w.PacketBytes - v.rate*(now-w.Start)
		l.leave(v.feed, v.rate, v.rate*perByte)
	}
	if w.passed = i; i == len(w.visits) {
		n.Recorder.Balance.DeliveredBytes += float64(w.Left) * w.PacketBytes
	}
}

// drop takes the window's share of a link's overflow (Li, Algorithm 1, line 16),
// rounded at random to whole packets.
func (n *Network) drop(w *Window, i int) {
	v := &w.visits[i]
	l := v.link
	share := (l.lostS - v.lostS) * v.rate / w.PacketBytes
	packets := min(int64(math.Floor(share+n.Rand.Float64())), w.Left)
	if PutBack > 0 {
		l.queue = max(l.queue+(share-float64(packets))*w.PacketBytes, 0)
	}
	if packets <= 0 {
		return
	}
	stay := n.now - w.Start
	w.Drops = append(w.Drops, Drop{max(l.fullFrom-w.Start, 0) / stay, (l.fullUntil - w.Start) / stay, packets})
	w.Left -= packets
	l.dropped += float64(packets)
	n.Recorder.Balance.DroppedBytes += float64(packets) * w.PacketBytes
	for j := i + 1; j < len(w.visits); j++ {
		later := &w.visits[j]
		later.end = max(min(later.end, w.Start+float64(w.Left)*w.PacketBytes/later.rate), v.end)
	}
}

// Abandon accounts for a window at the end of the run.
func (n *Network) Abandon(w *Window) {
	if w.passed < len(w.visits) {
		n.Recorder.Balance.InFlightBytes += float64(w.Left) * w.PacketBytes
	}
}

var PutBack = 1.0

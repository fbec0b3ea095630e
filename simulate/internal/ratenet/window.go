package ratenet

import "math"

// A Shape says how a window's packets enter its path.
type Shape uint8

const (
	// Even packets enter at a constant rate: Li's rate window (section 4.3).
	Even Shape = iota
	// A Burst is a few packets that enter together. They are queued or dropped
	// whole, as section 6.2 outlines for packets among rate windows.
	Burst
	// Lasting is Even for so long that the delays between links do not matter.
	Lasting
)

// A Window is packets of one size on their way along a path, and their replies on
// the way back. Its owner calls [Network.Open], and then [Network.Step] at each time
// that the last call returned. It can be used again once it has passed.
//
// A window crosses its path in legs, each with at most one congested link. All links
// of a leg are loaded together, at the time when the window reaches that one. So the
// number of events follows the bottlenecks on a path and not its length.
type Window struct {
	Start float64 // when the first packet leaves the sender
	Data  Load
	Reply Load

	// What the links passed so far have made of the window.
	SpanS float64 // from the first packet to the end of the last
	WaitS float64 // the first packet's time in queues
	// How far the first and the last link that mattered lie from the sender.
	LeadS, ReachS float64
	// Grain is the least, among those links, of the buffer in packets over the root
	// of the capacity in bytes a second.
	Grain float64

	path     *Path
	shape    Shape
	reached  int     // hops that have been loaded
	transitS float64 // to the next hop, without WaitS
	opensAt  float64 // the next leg
	guessS   float64 // SpanS as projected through the legs that are still open
	legs     []leg
	visits   []visit
	closed   int // legs
}

// A Load is the packets of one direction of a window.
type Load struct {
	PacketBytes float64
	Packets     int64 // as sent
	Left        int64 // not dropped so far
	Drops       []Drop
}

// Reset makes the load so many packets, none of them dropped.
func (l *Load) Reset(packets int64, packetBytes float64) {
	l.PacketBytes, l.Packets, l.Left, l.Drops = packetBytes, packets, packets, l.Drops[:0]
}

func (l *Load) bytesLeft() float64 { return float64(l.Left) * l.PacketBytes }

// A Drop is a number of packets lost in one part of a window, where 0 is the
// window's first packet and 1 its end.
type Drop struct {
	From, To float64
	Packets  int64
}

type leg struct {
	opened      float64
	waitS       float64 // of the first packet
	first, last int32   // visits
}

// A visit is a window's stay at one link.
type visit struct {
	hop
	load  *Load
	rate  float64
	lostS float64 // the link's, at the start
}

// Open starts a window whose Start, SpanS, Data and Reply are set. Start may lie
// in the past by as much as the window needs to reach its first bottleneck.
func (n *Network) Open(w *Window, path *Path, shape Shape) {
	w.path, w.shape, w.reached, w.closed, w.legs, w.visits = path, shape, 0, 0, w.legs[:0], w.visits[:0]
	w.transitS, w.WaitS, w.LeadS, w.ReachS, w.Grain, w.opensAt, w.guessS = 0, 0, 0, 0, math.Inf(1), n.now, w.SpanS
	bytes := w.Data.bytesLeft()
	n.Recorder.Balance.SentBytes += bytes
	n.Recorder.Total.Spread(w.Start, w.Start+w.SpanS, bytes)
	if path.turn == 0 {
		n.turn(w)
	}
}

// Step moves a window on to now. It returns when to call it next, or [Never] once
// the window has passed its last link.
func (n *Network) Step(w *Window) float64 {
	for {
		closesAt := Never
		if w.closed < len(w.legs) {
			closesAt = w.legs[w.closed].opened + w.SpanS
		}
		switch {
		case w.opensAt <= n.now:
			n.openLeg(w)
		case closesAt <= n.now:
			n.closeLeg(w)
		case closesAt == Never && w.opensAt == Never:
			n.Recorder.Balance.DeliveredBytes += w.inFlight()
			return Never
		default:
			return earlier(closesAt, w.opensAt)
		}
	}
}

// Abandon accounts for a window that has not passed at the end of the run.
func (n *Network) Abandon(w *Window) { n.Recorder.Balance.InFlightBytes += w.inFlight() }

func (w *Window) inFlight() float64 {
	if w.reached < w.path.turn {
		return w.Data.bytesLeft()
	}
	return w.Data.bytesLeft() + w.Reply.bytesLeft()
}

// turn sends the replies, fewer if data has been lost.
func (n *Network) turn(w *Window) {
	if w.Data.Left < w.Reply.Packets {
		w.Reply.Reset(w.Data.Left, w.Reply.PacketBytes)
	}
	bytes := w.Reply.bytesLeft()
	n.Recorder.Balance.SentBytes += bytes
	if n.Recorder.Total != nil {
		from := w.Start + w.transitS + w.WaitS
		n.Recorder.Total.Spread(from, from+w.SpanS, bytes)
	}
}

// hops returns the part of the path that the window crosses.
func (w *Window) hops() []hop {
	if w.Reply.PacketBytes == 0 {
		return w.path.hops[:w.path.turn]
	}
	return w.path.hops
}

// anchor returns the link whose time the next leg keeps, and how long the window
// takes from the sender to it: the next that is congested, or else the slowest.
func (w *Window) anchor(now float64) (*link, float64) {
	hops, size, transitS := w.hops(), w.Data.PacketBytes, w.transitS
	anchor, anchorS := hops[w.reached].link, transitS
	for i := w.reached; i < len(hops); i++ {
		l := hops[i].link
		if i >= w.path.turn {
			size = w.Reply.PacketBytes
		}
		if l.congestedUntil > now {
			return l, transitS
		} else if i == w.path.narrowest {
			anchor, anchorS = l, transitS
		}
		transitS += l.delayS + size*l.sPerByte
	}
	return anchor, anchorS
}

// openLeg loads the next links, unless the window has not reached them yet.
func (n *Network) openLeg(w *Window) {
	hops := w.hops()
	if w.reached == len(hops) || w.Data.Left == 0 {
		w.opensAt = Never
		return
	}
	if w.shape != Lasting {
		anchor, transitS := w.anchor(n.now)
		if w.opensAt = w.Start + transitS + w.WaitS; w.opensAt > n.now+simultaneousS {
			return
		}
		if w.reached == 0 {
			w.LeadS = transitS
			w.Grain = hops[w.path.narrowest].link.grain
		}
		if w.reached < w.path.turn {
			w.Grain = earlier(w.Grain, anchor.grain)
		}
		w.ReachS = transitS + w.WaitS
	}
	if w.shape == Burst {
		n.throw(w, hops)
	} else {
		n.pour(w, hops)
	}
	if w.opensAt = Never; w.reached < len(hops) {
		w.opensAt = w.Start + w.transitS + w.WaitS
	}
}

// simultaneousS is a difference of times that is not worth an event.
const simultaneousS = 1e-9

// pour opens a leg of fluid.
func (n *Network) pour(w *Window, hops []hop) {
	now, turn, lasting := n.now, w.path.turn, w.shape == Lasting
	g := leg{opened: now, first: int32(len(w.visits))}
	if w.closed == len(w.legs) {
		w.guessS = w.SpanS
	}
	spanS, load, congested := w.guessS, &w.Data, false
	rate, perByte := load.bytesLeft()/spanS, 1/load.PacketBytes
	for ; w.reached < len(hops); w.reached++ {
		h := hops[w.reached]
		l := h.link
		busy := l.congestedUntil > now
		if busy && congested && !lasting {
			break
		}
		if w.reached >= turn && load == &w.Data {
			load, perByte = &w.Reply, 1/w.Reply.PacketBytes
			rate = load.bytesLeft() / w.guessS
		}
		w.transitS += l.delayS + load.PacketBytes*l.sPerByte
		if load == &w.Reply && !busy && !lasting && l.inflow < l.capacity/2 {
			l.offered += load.bytesLeft() // replies alone fill no link
			l.arrived += float64(load.Left)
			continue
		}
		l.advance(now)
		l.add(h.feed, rate, rate*perByte)
		l.windows++
		w.visits = append(w.visits, visit{h, load, rate, l.lostS})
		if l.queue > 0 || l.inflow > l.capacity {
			g.waitS = later(g.waitS, l.queue*l.sPerByte)
			if lasting {
				rate *= 1 - l.overflowShare()
			} else {
				busy = w.project(l, load, spanS) || busy
			}
		}
		congested = congested || busy
		if w.reached+1 == turn {
			w.WaitS += g.waitS
			n.turn(w)
			w.WaitS -= g.waitS
		}
	}
	g.last = int32(len(w.visits))
	w.WaitS += g.waitS
	w.legs = append(w.legs, g)
}

// project guesses how long a window will take to leave a link, from the queue that
// present rates lead to (Li eq. 4.9). It reports whether that congests the link.
func (w *Window) project(l *link, load *Load, spanS float64) bool {
	queue := earlier(later(l.queue+(l.inflow-l.capacity)*spanS, 0), l.slots/l.perByte)
	if l.congestedUntil > l.at || queue > l.threshold {
		w.guessS = later(spanS+K[1]*(queue-l.queue)*l.sPerByte, load.bytesLeft()*l.sPerByte)
		w.guessS = later(w.guessS, shortestS)
	}
	if queue <= l.threshold {
		return false
	}
	l.congestedUntil = l.at + congestedS + K[11]
	return true
}

// shortestS is the least span of a window, so that its rate is finite.
const shortestS = 1e-9

// closeLeg ends the oldest leg. Delay and loss are read off each link now, and so
// include all that arrived meanwhile.
func (n *Network) closeLeg(w *Window) {
	now, g := n.now, &w.legs[w.closed]
	stayS, waitS, leastS := now-g.opened, 0.0, shortestS
	for i := g.first; i < g.last; i++ {
		v := &w.visits[i]
		l, load := v.link, v.load
		l.advance(now)
		l.arrived += float64(load.Left)
		missing := load.bytesLeft() - v.rate*stayS
		l.leave(v.feed, v.rate, v.rate/load.PacketBytes)
		l.correct(v.feed, missing)
		if l.lostS != v.lostS {
			n.drop(v, g.opened)
		}
		waitS, leastS = later(waitS, l.queue*l.sPerByte), later(leastS, load.bytesLeft()*l.sPerByte)
	}
	w.SpanS = later(w.SpanS+waitS-g.waitS, leastS)
	w.closed++
}

// drop takes a window's share of a link's overflow (Li, Algorithm 1, line 16),
// rounded at random to whole packets. The queue makes up for the rounding.
func (n *Network) drop(v *visit, opened float64) {
	l, load := v.link, v.load
	share := (l.lostS - v.lostS) * v.rate / load.PacketBytes
	packets := min(int64(share+n.Rand.Float64()), load.Left)
	spared := (share - float64(packets)) * load.PacketBytes
	l.offered += spared
	l.queue = later(l.queue+spared, 0)
	if packets > 0 {
		stayS := n.now - opened
		n.lose(l, load, Drop{later(l.fullFrom-opened, 0) / stayS, (l.fullUntil - opened) / stayS, packets})
	}
}

func (n *Network) lose(l *link, load *Load, d Drop) {
	load.Drops = append(load.Drops, d)
	load.Left -= d.Packets
	l.dropped += float64(d.Packets)
	n.Recorder.Balance.DroppedBytes += float64(d.Packets) * load.PacketBytes
}

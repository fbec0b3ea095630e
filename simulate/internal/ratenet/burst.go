package ratenet

// This file mixes whole packets with the fluid (Li, section 6.2).

// throw takes a burst through one leg.
func (n *Network) throw(w *Window, hops []hop) {
	now, turn, congested, legWaitS := n.now, w.path.turn, false, 0.0
	for ; w.reached < len(hops) && w.Data.Left > 0; w.reached++ {
		l, load := hops[w.reached].link, &w.Data
		busy := l.congestedUntil > now
		if busy && congested {
			return
		}
		congested = congested || busy
		if w.reached >= turn {
			load = &w.Reply
		}
		w.transitS += l.delayS + load.PacketBytes*l.sPerByte
		if load == &w.Reply && !busy && l.inflow < l.capacity/2 {
			l.offered += load.bytesLeft()
			l.arrived += float64(load.Left)
			continue
		}
		l.advance(now)
		waitS := later(l.queue*l.sPerByte-legWaitS, 0)
		n.enqueue(l, load, w.SpanS)
		legWaitS, w.WaitS = legWaitS+waitS, w.WaitS+waitS
		w.SpanS = later(w.SpanS-waitS, load.bytesLeft()*l.sPerByte)
		if l.queue > l.threshold+l.threshold*1e-9 {
			l.congestedUntil, congested = now+congestedS+K[11], true
		}
		if w.reached+1 == turn {
			n.turn(w)
		}
	}
}

// enqueue gives a link those packets of a burst that its buffer has room for.
func (n *Network) enqueue(l *link, load *Load, spanS float64) {
	packets := float64(load.Left)
	l.arrived += packets
	ahead := l.queue * l.perByte
	if ahead+packets > l.slots {
		// The link goes on sending while the burst arrives.
		drained := spanS / packets * later(l.capacity-l.inflow, 0) * l.perByte
		seen := ahead + l.ripple(n.Rand.Float64())
		for i := range load.Left {
			if seen > l.slots {
				n.lose(l, load, Drop{float64(i) / packets, float64(i+1) / packets, 1})
				l.fullUntil = l.at
			} else {
				seen++
			}
			seen = later(seen-drained, 0)
		}
	}
	if bytes := load.bytesLeft(); bytes > 0 {
		l.offered += bytes
		l.queue += bytes
		l.perByte = (ahead + float64(load.Left)) / l.queue
	}
}

// ripple returns how many more packets an arrival finds than the fluid shows, for a
// uniform random number: the fluid's own packets come and go whole.
func (l *link) ripple(u float64) float64 {
	return K[2] * (u - 0.5) * earlier(l.inflow*l.sPerByte, 1)
}

// Offer queues one foreground packet. It makes the network a foreground.Host.
func (n *Network) Offer(wire int32, now float64, bytes int) (waitS float64, dropped bool) {
	n.moveTo(now)
	l := &n.links[wire]
	l.advance(now)
	waitS = l.queue * l.sPerByte
	n.single.Reset(1, float64(bytes))
	before := n.Recorder.Balance
	n.enqueue(l, &n.single, 0)
	n.Recorder.Balance = before // the foreground keeps its own
	return waitS, n.single.Left == 0
}

package ratenet

import "slices"

const (
	// A link is congested for congestedS after its queue has passed a threshold:
	// thresholdS of its capacity, at least thresholdPackets, and at most
	// thresholdShare of its buffer.
	congestedS       = 0.5
	thresholdS       = 0.0005
	thresholdPackets = 3
	thresholdShare   = 0.25
)

// A link is a drop-tail queue that holds fluid. Its state is valid at one instant,
// and moves on only when something arrives or ends.
type link struct {
	at       float64
	inflow   float64 // bytes a second that reach the queue
	capacity float64 // bytes a second
	queue    float64 // bytes, with the packet being sent
	offered  float64 // bytes that have arrived, less those dropped
	rate     float64 // bytes a second that the open windows carry, some of it held up in feeds
	packets  float64 // rate in packets a second
	lostS    float64 // the integral of the share of rate that overflows

	congestedUntil   float64
	delayS, sPerByte float64
	arrived          float64 // packets
	windows          int     // that are open
	held             []*feed

	slots               float64 // the buffer, in packets
	threshold           float64 // bytes
	grain               float64 // slots over the root of the capacity
	perByte             float64 // packets in a byte of the queue
	fullFrom, fullUntil float64 // the latest overflow
	dropped             float64 // packets
	waited              float64 // the integral of the waiting packets
	sent                float64 // bytes, as far as the recorder has been told
}

// A feed is the traffic that a link takes from one link before it. Windows are not
// revised when later ones take a share of that link, so their rates can add up to
// more than it can send. The feed holds the excess back: otherwise one queue would
// appear again at every following link.
type feed struct {
	rate, limit float64
	held        bool    // it flows at its limit
	backlog, at float64 // bytes, at a time
}

// advance moves the link's state to now.
func (l *link) advance(now float64) {
	if l.queue > 0 || l.inflow > l.capacity || len(l.held) > 0 {
		l.work(now)
		return
	}
	l.offered += l.inflow * (now - l.at)
	l.at = now
}

// work is advance for a link that has something waiting.
func (l *link) work(now float64) {
	for len(l.held) > 0 {
		first, emptyAt := -1, now
		for i, f := range l.held {
			if spare := f.limit - f.rate; spare > 0 && f.backlog <= (emptyAt-f.at)*spare {
				first, emptyAt = i, f.at+f.backlog/spare
			}
		}
		if first < 0 {
			break
		}
		l.serve(emptyAt)
		f := l.held[first]
		f.held, l.inflow = false, l.inflow+f.rate-f.limit
		l.held = slices.Delete(l.held, first, first+1)
		l.settle()
	}
	l.serve(now)
}

// serve is q ← [q + (A − μ)Δt] held between 0 and B (Li eq. 4.8), with the
// integrals of queue and overflow on the way.
func (l *link) serve(now float64) {
	dt := now - l.at
	if dt <= 0 {
		return
	}
	q, in := l.queue, l.inflow*dt
	l.offered += in
	if in > 0 && l.rate > 0 {
		// The buffer counts packets, so its size in bytes follows what it holds.
		mixed := earlier(in, q+in-l.capacity*dt*K[10])
		if mixed = later(mixed, 1); true {
			l.perByte += (l.packets/l.rate - l.perByte) * mixed / (q + mixed)
		}
	}
	next := q + in - l.capacity*dt
	peak := later(q, next)
	if peak > l.threshold {
		l.congestedUntil = now + congestedS + K[11]
	}
	if peak*l.perByte > l.slots+K[0] && l.rate > 0 {
		l.overflow(now)
	} else {
		l.waited += waiting(q*l.perByte, next*l.perByte, dt)
		l.queue = later(next, 0)
	}
	l.at = now
}

// overflow is serve for a step in which the buffer is full at some time. Above its
// size, where a whole packet can lift it, all arrivals are lost. At its size, the
// excess over the capacity is (Li eq. 4.11).
func (l *link) overflow(now float64) {
	limit, q, dt := (l.slots+K[0])/l.perByte, l.queue, now-l.at
	from, until, lost := l.at, l.at, 0.0
	if q > limit {
		shutS := earlier((q-limit)*l.sPerByte, dt)
		next := q - l.capacity*shutS
		l.waited += waiting(q*l.perByte, next*l.perByte, shutS)
		q, dt, until, lost = next, dt-shutS, until+shutS, l.inflow*shutS
	}
	growth := l.inflow - l.capacity
	next := q + growth*dt
	if next > limit && growth > 0 && dt > 0 {
		fillS := later(limit-q, 0) / growth
		l.waited += waiting(q*l.perByte, l.slots, fillS) + waiting(l.slots, l.slots, dt-fillS)
		from, until, lost, next = from+fillS, now, lost+next-limit, limit
	} else {
		l.waited += waiting(q*l.perByte, next*l.perByte, dt)
	}
	l.queue = later(next, 0)
	l.offered -= lost
	l.lostS += lost / l.rate
	if from > l.fullUntil+limit*l.sPerByte {
		l.fullFrom = from
	}
	l.fullUntil = until
}

// waiting integrates the packets that wait while the work in a queue moves from a
// to b packets. The packet being sent is the fraction of the work, so on average
// half a packet of it is not waiting.
func waiting(a, b, dt float64) float64 {
	high, low := later(a, b)-0.5, earlier(a, b)-0.5
	switch {
	case high <= 0:
		return 0
	case low >= 0:
		return (high + low) / 2 * dt
	}
	return high * high / (high - low) / 2 * dt
}

// add changes the rates that arrive through a feed, at the link's present time.
func (l *link) add(f *feed, bytesPerS, packetsPerS float64) {
	l.rate += bytesPerS
	l.packets += packetsPerS
	if f.held || f.rate+bytesPerS > f.limit {
		l.hold(f)
	} else {
		l.inflow += bytesPerS
	}
	f.rate += bytesPerS
}

// hold makes a feed flow at its limit, and brings its backlog up to date.
func (l *link) hold(f *feed) {
	if f.held {
		f.backlog, f.at = later(f.backlog+(f.rate-f.limit)*(l.at-f.at), 0), l.at
		return
	}
	f.held, f.backlog, f.at = true, 0, l.at
	l.inflow += f.limit - f.rate
	l.held = append(l.held, f)
}

// leave is add for a window that ends.
func (l *link) leave(f *feed, bytesPerS, packetsPerS float64) {
	l.add(f, -bytesPerS, -packetsPerS)
	if l.windows--; l.windows == 0 {
		f.rate = 0
		l.settle()
	}
}

// settle clears the rounding errors of the sums once nothing arrives.
func (l *link) settle() {
	if l.windows == 0 {
		l.rate, l.packets = 0, 0
		if len(l.held) == 0 {
			l.inflow = 0
		}
	}
}

// correct gives a link bytes, or takes them back, where a window's rate has not
// brought what the window turned out to hold. The feed must be up to date.
func (l *link) correct(f *feed, bytes float64) {
	if f.held {
		backlog := f.backlog + bytes
		f.backlog, bytes = later(backlog, 0), earlier(backlog, 0)
	}
	l.offered += bytes
	if l.queue > 0 {
		l.queue = later(l.queue+bytes, 0)
	}
}

// overflowShare returns the share of arrivals that the link is dropping now.
func (l *link) overflowShare() float64 {
	if l.fullUntil < l.at || l.inflow <= l.capacity {
		return 0
	}
	return (l.inflow - l.capacity) / l.rate
}

// earlier and later are min and max for numbers that are never NaN. The built-in
// functions' care for NaN and signed zero takes a tenth of an engine's time.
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

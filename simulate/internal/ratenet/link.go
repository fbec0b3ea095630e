package ratenet

// A Link is a drop-tail queue that holds fluid. Its state is valid at one
// instant, and moves on only when a window arrives or ends.
type Link struct {
	at       float64
	rate     float64 // bytes a second that the open windows carry
	inflow   float64 // the part of rate that the links before this one let through
	packets  float64 // rate in packets a second
	queue    float64 // bytes
	capacity float64 // bytes a second
	offered  float64 // bytes that have arrived, less those dropped
	lostS    float64 // the integral of the share of arrivals that overflows
	windows  int     // that are open

	arrived, dropped float64 // packets

	slots               float64 // the buffer, in packets
	perByte             float64 // packets in a byte of the queue
	fullFrom, fullUntil float64 // the latest overflow
	waited              float64 // the integral of the queue, in packet-seconds
	sent                float64 // bytes, as far as the recorder has been told
}

// A feed is the traffic that a link takes from one link before it. Windows are not
// revised when later ones take a share of their link, so their rates can add up to
// more than that link can send. The feed holds the sum to its capacity: otherwise
// one queue would appear again at every following link.
type feed struct {
	rate, limit float64
}

// Advance moves the link's state to now.
func (l *Link) Advance(now float64) {
	if l.queue > 0 || l.inflow > l.capacity {
		l.serve(now)
	}
	l.offered += l.rate * (now - l.at)
	l.at = now
}

// serve is q ← [q + (A − μ)Δt] held between 0 and B (Li, Algorithm 1, line 7),
// with the integrals of queue and overflow on the way.
func (l *Link) serve(now float64) {
	dt, q := now-l.at, l.queue
	if dt <= 0 {
		return
	}
	if l.inflow > 0 {
		// The buffer counts packets, so its size in bytes follows what it holds.
		in := l.inflow * dt
		l.perByte = (l.perByte*q + in*l.packets/l.rate) / (q + in)
	}
	growth := l.inflow - l.capacity
	next := q + growth*dt
	switch {
	case next <= 0:
		l.queue = 0
		l.waited += q * q / (-2 * growth) * l.perByte
	case next*l.perByte <= l.slots || l.inflow <= 0:
		l.queue = next
		l.waited += (q + next) / 2 * dt * l.perByte
	default:
		l.overflow(now, next)
	}
}

// overflow ends a step in which an endless buffer would have reached next bytes.
func (l *Link) overflow(now, next float64) {
	dt, limit, filling := now-l.at, l.slots/l.perByte, 0.0
	if l.queue < limit {
		filling = dt * (limit - l.queue) / (next - l.queue)
	}
	if from := l.at + filling; from > l.fullUntil+OverflowGap*limit/l.capacity {
		l.fullFrom = from
	}
	l.fullUntil = now
	l.lostS += min((next-limit)/l.rate, dt)
	l.waited += l.slots*dt - (l.slots-l.queue*l.perByte)/2*filling
	l.queue = limit
}

var OverflowGap = 1.0

// add changes the rates that arrive through a feed, at the link's present time.
func (l *Link) add(f *feed, bytesPerS, packetsPerS float64) {
	l.rate += bytesPerS
	l.packets += packetsPerS
	before := f.rate
	f.rate += bytesPerS
	if before > f.limit || f.rate > f.limit {
		bytesPerS = min(f.rate, f.limit) - min(before, f.limit)
	}
	l.inflow += bytesPerS
}

// leave is add for a window that ends. Sums of rates keep rounding errors, which
// must not outlive the windows.
func (l *Link) leave(f *feed, bytesPerS, packetsPerS float64) {
	l.add(f, -bytesPerS, -packetsPerS)
	if l.windows--; l.windows == 0 || l.rate <= 0 || l.packets <= 0 {
		l.rate, l.inflow, l.packets, f.rate = 0, 0, 0, 0
	}
}

// overflowShare returns the share of arrivals that the link is dropping now.
func (l *Link) overflowShare() float64 {
	if l.fullUntil < l.at || l.inflow <= l.capacity {
		return 0
	}
	return (l.inflow - l.capacity) / l.rate
}

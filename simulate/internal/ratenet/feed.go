package ratenet

import "slices"

// A feed is the traffic that a link takes from one link before it. Windows are not
// revised when later ones take a share of that link, so their rates can add up to
// more than it can send. The feed holds the excess back: otherwise one queue would
// appear again at every following link.
type feed struct {
	rate, limit float64 // bytes a second
	held        bool    // it flows at its limit
	backlog, at float64 // bytes, at a time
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
		f.backlog, f.at = Later(f.backlog+(f.rate-f.limit)*(l.at-f.at), 0), l.at
		return
	}
	f.held, f.backlog, f.at = true, 0, l.at
	l.inflow += f.limit - f.rate
	l.held = append(l.held, f)
}

// release moves the link to when the first held feed runs out of backlog, and reports
// whether that happens by now.
func (l *link) release(now float64) bool {
	first := -1
	for i, f := range l.held {
		if spare := f.limit - f.rate; spare > 0 && f.backlog <= (now-f.at)*spare {
			first, now = i, Earlier(f.at+f.backlog/spare, now)
		}
	}
	if first < 0 {
		return false
	}
	l.serve(now)
	f := l.held[first]
	f.held, l.inflow = false, l.inflow+f.rate-f.limit
	l.held = slices.Delete(l.held, first, first+1)
	l.settle()
	return true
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
		f.backlog, bytes = Later(backlog, 0), Earlier(backlog, 0)
	}
	l.offered += bytes
	if l.queue > 0 {
		l.queue = Later(l.queue+bytes, 0)
	}
}

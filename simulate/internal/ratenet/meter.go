package ratenet

// A meter copies the links' counts to the recorder at the end of each bin of the
// series, of the warm-up and of the run, which keeps bins off the windows' path.
type meter struct {
	last, next float64
	bin        int // that holds the time from last to next
}

func (m *meter) start(n *Network) { m.plan(n) }

// plan sets the time of the next reading.
func (m *meter) plan(n *Network) {
	m.next = n.DurationS
	if m.last >= n.DurationS {
		m.next = Never
		return
	}
	if m.last < n.WarmupS {
		m.next = n.WarmupS
	}
	if width := n.Series.BinS; width > 0 {
		if float64(m.bin+1)*width <= m.last {
			m.bin++
		}
		m.next = min(m.next, float64(m.bin+1)*width)
	}
}

func (m *meter) read(n *Network) {
	middle := (m.last + m.next) / 2
	for i := range n.links {
		l, counts := &n.links[i], &n.Recorder.Links[i]
		l.advance(m.next)
		// What is neither queued nor dropped has left, as far as the capacity allows.
		// The rest still waits at links before this one, and counts in later readings.
		sent := min(max(l.offered-l.queue-l.sent, 0), l.capacity*(m.next-m.last))
		l.sent += sent
		counts.Bytes.Add(middle, sent)
		counts.Queue.Add(middle, l.waited)
		if middle > n.WarmupS {
			counts.SentBytes += sent
			counts.ArrivedPackets += l.arrived
			counts.DroppedPackets += l.dropped
			counts.QueuePacketSeconds += l.waited
		}
		l.arrived, l.dropped, l.waited = 0, 0, 0
	}
	m.last = m.next
	m.plan(n)
}

package rtcp

import "github.com/flowloom/flowloom/simulate/internal/tcp"

// An application hands a transfer's segments to TCP: all at once, or evenly over
// the connection's pace.
//
// A paced flow that needs no more than the initial window in a round trip is never
// held back by TCP, so it coasts: its segments bypass the sender and travel in
// trains that span many round trips. Those that are lost go to the sender, and
// while that has a backlog the rest do too.
type application struct {
	next      float64 // when it next hands over segments
	intervalS float64
	handed    int64 // segments, so far
	written   int64 // those that went to the sender

	coasting                 *train
	coasted, coastedMeasured float64 // segments delivered: in all, and during the measurement
	coastAcked               float64 // when the last of them was acknowledged
}

// coastSegments is the length of a coasting train.
const coastSegments = 32

func (t *transfer) startApplication() {
	segments := t.data.Segments
	if t.whole.LongLived {
		segments = tcp.Endless
	}
	if t.whole.Pace > 0 && segments > 1 {
		t.app.next, t.app.intervalS = t.clock, t.whole.Pace/float64(segments-1)
		return
	}
	t.sender.Write(t.clock, segments)
	t.sender.Close()
	t.flush(t.clock, t.clock)
}

// dueBy returns how many segments that are due by a time have not been handed over.
func (t *transfer) dueBy(at float64) int64 {
	due := earlier((at-t.whole.Start)/t.app.intervalS+1, float64(t.data.Segments))
	return int64(due) - t.app.handed
}

// write hands over the next segments: a train that coasts, or a round trip's worth.
func (t *transfer) write() {
	app, window := &t.app, int64(min(t.e.TCP.InitialWindow, t.whole.MaxWindowPackets))
	segments := max(t.dueBy(t.clock+t.rttS), 1)
	if app.written-t.sender.Acked()+segments <= window {
		segments = min(t.data.Segments-app.handed, max(segments, coastSegments))
		app.coasting = t.e.newTrain(t.clock)
		app.coasting.segments = segments
		app.handed, app.next = app.handed+segments, never
		app.coasting.end = later(t.nextDue(), t.clock+float64(segments)*t.packetS)
		return
	}
	app.handed += segments
	t.give(segments)
	t.flush(t.clock, t.nextDue())
}

// nextDue returns when the next segment is due, or else when the last one was.
func (t *transfer) nextDue() float64 {
	return t.whole.Start + float64(min(t.app.handed, t.data.Segments-1))*t.app.intervalS
}

// give writes segments to the sender, and plans the next write.
func (t *transfer) give(segments int64) {
	t.app.written += segments
	if segments > 0 {
		t.sender.Write(t.clock, segments)
	}
	if t.app.next = t.nextDue(); t.app.handed == t.data.Segments {
		t.app.next = never
		t.sender.Close()
	}
}

// coast moves the coasting train on, and returns when it next needs that.
func (t *transfer) coast(now float64) float64 {
	for tr := t.app.coasting; tr != nil; tr = t.app.coasting {
		if !tr.left {
			if tr.start > now {
				return tr.start
			}
			t.open(tr, float64(t.data.PacketBytes), tr.end-tr.start)
		}
		if tr.end > now {
			return tr.end
		}
		t.e.Cut(&tr.data)
		t.e.Cut(&tr.acks)
		t.land(tr, now)
		t.runTimers(now)
	}
	return never
}

// land accounts for a coasting train that has ended.
func (t *transfer) land(tr *train, now float64) {
	t.countCoasted(tr, now)
	t.app.coasting, t.app.coastAcked = nil, now+t.rttS+tr.data.StretchS+tr.acks.StretchS
	lost := tr.segments - tr.data.Left
	t.e.recycle(tr)
	if t.over {
		return
	}
	t.clock = later(t.clock, now)
	t.give(lost)
	t.flush(t.clock, t.clock)
	t.checkDone()
}

func (t *transfer) countCoasted(tr *train, until float64) {
	perS := float64(tr.data.Left) / later(tr.end-tr.start, shortestS)
	t.app.coasted += perS * (until - tr.start)
	t.app.coastedMeasured += perS * t.e.Measured(tr.start, until)
}

func (t *transfer) haltCoasting() {
	if tr := t.app.coasting; tr != nil && tr.left {
		t.e.Abandon(&tr.data)
		t.e.Abandon(&tr.acks)
	}
}

package rtcp

import "github.com/flowloom/flowloom/simulate/internal/tcp"

// This file turns the trains that have crossed the network into ACKs, and the ACKs
// into the next trains.

// takeTrains acknowledges the first train, and those behind it whose fate is known.
// Running ahead of the network like this lets neighbouring trains join.
func (t *transfer) takeTrains() {
	for tr := t.first; tr != nil && tr.left && tr.due() == never; tr = t.first {
		if t.first = tr.next; t.first == nil {
			t.last = nil
		}
		if !t.over {
			t.take(tr)
		}
		t.e.recycle(tr)
	}
}

// A rhythm gives the times at which a train's segments are acknowledged.
type rhythm struct {
	first, stepS float64
	each         int64   // segments to an ACK
	pairS        float64 // between the two segments that one delayed ACK released
}

func (t *transfer) rhythm(tr *train) rhythm {
	spanS := later(tr.end-tr.start+tr.data.StretchS, float64(tr.data.Left)*tr.data.PacketBytes/t.out.Slowest)
	spanS = later(spanS+tr.acks.StretchS, float64(tr.acks.Left)*tr.acks.PacketBytes/t.back.Slowest)
	r := rhythm{first: tr.ackAt, stepS: spanS / float64(tr.segments), each: 1}
	if t.e.TCP.DelayedACK {
		r.each, r.pairS = 2, earlier(r.stepS, t.packetS)
	}
	return r
}

func (r rhythm) at(place int64) float64 {
	second := place & (r.each - 1)
	return r.first + float64(place-second)*r.stepS + float64(second)*r.pairS
}

// take passes a train's segments to the receiver and its ACKs to the sender: in
// strides between losses, and singly around them.
func (t *transfer) take(tr *train) {
	e, r := t.e, t.rhythm(tr)
	e.lost[0], e.lost[1] = e.places(e.lost[0][:0], &tr.data, tr.segments), e.places(e.lost[1][:0], &tr.acks, tr.segments)
	lostData, lostAcks, place := e.lost[0], e.lost[1], int64(0)
	for _, run := range tr.runs {
		for seq := run.first; seq < run.end; {
			if t.runTimers(r.at(place)); t.over {
				return
			}
			taken := t.stride(r, place, seq, min(run.end-seq, min(lostData[0], lostAcks[0])-place))
			if taken == 0 {
				taken = 1
				if place == lostData[0] {
					lostData = lostData[1:]
				} else if t.receive(r, place, seq, place >= lostAcks[0]) {
					lostAcks = lostAcks[1:]
				}
			}
			place, seq = place+taken, seq+taken
		}
	}
}

// stride takes up to clean segments at once, from a place in the train, and returns how many.
func (t *transfer) stride(r rhythm, place, seq, clean int64) int64 {
	spacing := float64(r.each) * r.stepS
	if clean < 2*r.each || spacing >= tcp.AckDelay || !t.receiver.InOrder(seq) {
		return 0
	}
	first, acks := later(r.at(place+r.each-1), t.clock), clean>>(r.each-1)
	if limit := earlier(t.mark, t.app.next); first+float64(acks)*spacing > limit {
		acks = int64((limit - first) / spacing)
	}
	acks = min(acks, max(int64(t.room(first)/spacing), 1))
	high := t.sender.High()
	acks, sent := t.sender.Stride(seq, first, spacing, acks, r.each)
	if acks == 0 {
		return 0
	}
	t.receiver.Stride(acks * r.each)
	t.clock = first + float64(acks-1)*spacing
	if sent > 0 {
		t.emit(high, sent, first, t.clock+spacing)
	}
	t.checkDone()
	return acks * r.each
}

// receive takes one segment, and reports whether that led to an ACK which was lost.
func (t *transfer) receive(r rhythm, place, seq int64, loseAck bool) (lost bool) {
	t.clock = later(t.clock, r.at(place))
	owed := t.receiver.Owes()
	if t.receiver.Receive(seq) && t.e.TCP.DelayedACK {
		t.ackDue = t.clock + tcp.AckDelay
		return false
	}
	t.ackDue = never
	ack := t.receiver.Acknowledge()
	if loseAck {
		return true
	}
	slotS := r.stepS
	if owed {
		slotS *= 2
	}
	t.acknowledge(ack, slotS)
	return false
}

// acknowledge gives the sender an ACK, which stands for slotS of its train.
func (t *transfer) acknowledge(ack int64, slotS float64) {
	now := t.clock
	if seq := t.sender.Ack(now, ack, false); seq != tcp.None {
		t.emit(seq, 1, now, now+slotS)
	}
	if !t.connected {
		t.established()
	}
	t.flush(now, now+slotS)
	t.checkDone()
}

// established starts the application, and the other direction once the ACK of the
// handshake has reached its sender.
func (t *transfer) established() {
	t.connected = true
	t.startApplication()
	whole := t.whole
	if whole.Reverse.Segments == 0 {
		return
	}
	whole.running++
	reverse := t.e.newTransfer(whole, t.back, t.out, whole.Reverse)
	start := t.clock + t.out.DelayS
	reverse.receiver.Receive(reverse.sender.Send(start - t.rttS))
	reverse.sender.Ack(start, reverse.receiver.Acknowledge(), false)
	reverse.clock, reverse.connected = start, true
	reverse.startApplication()
	t.e.Add(reverse, start)
}

func (t *transfer) checkDone() {
	if t.sender.Done() {
		t.clock = later(t.clock, t.app.coastAcked)
		t.report(t.clock <= t.e.DurationS)
	}
}

// alarm returns the time of the first timer.
func (t *transfer) alarm() float64 {
	if t.over {
		return never
	}
	return earlier(earlier(t.sender.Deadline(), t.ackDue), earlier(t.mark, t.app.next))
}

// runTimers handles the timers that go off up to a time, in order.
func (t *transfer) runTimers(until float64) {
	for at := t.alarm(); at <= until; at = t.alarm() {
		t.clock = later(t.clock, at)
		switch at {
		case t.mark:
			t.passMark()
		case t.ackDue:
			t.ackDue = never
			t.acknowledge(t.receiver.Acknowledge(), 0)
		case t.app.next:
			t.write()
		default:
			t.expire()
		}
	}
}

func (t *transfer) passMark() {
	if t.mark < t.whole.Stop {
		t.ackedBefore, t.mark = t.ackedPayload(), t.whole.Stop
		return
	}
	if tr := t.app.coasting; tr != nil && tr.left {
		t.countCoasted(tr, t.clock)
	}
	t.report(false)
}

func (t *transfer) expire() {
	if t.clock >= t.e.WarmupS {
		t.whole.outcome.Timeouts++
	}
	t.sender.Expire(t.clock)
	t.flush(t.clock, t.clock)
}

package rtcp

import (
	"math"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/ratenet"
	"github.com/flowloom/flowloom/simulate/internal/setup"
	"github.com/flowloom/flowloom/simulate/internal/tcp"
)

const never = ratenet.Never

// A transfer is one direction of a connection: its sender, its receiver and the
// trains between them. Both ends keep the sender's time, so the receiver sees a
// segment at the moment when its ACK would return.
type transfer struct {
	e         *engine
	whole     *connection
	out, back *ratenet.Path
	data      setup.Transfer

	sender   tcp.Sender
	receiver tcp.Receiver
	app      application

	first, last *train  // not acknowledged yet, in order; the later ones may wait to leave
	clock       float64 // up to which the ends have run, which may be ahead of the network
	free        float64 // when the sender can emit its next segment
	rttS        float64 // of the latest train
	slack       float64 // in segments: how far a train may be from what the sender did
	packetS     float64 // a segment's time on the slowest link
	ackDue      float64 // when the receiver's delayed ACK goes out
	mark        float64 // the next end of the warm-up or of the measurement
	oddSegment  int64   // 1 if the ACK windows so far leave a segment uncovered

	ackedBefore float64 // payload, at the end of the warm-up
	connected   bool    // the handshake is complete
	over        bool    // the outcome is recorded
}

func (e *engine) newTransfer(whole *connection, out, back *ratenet.Path, data setup.Transfer) *transfer {
	t := &transfer{
		e: e, whole: whole, out: out, back: back, data: data,
		sender: tcp.NewSender(tcp.Config{
			Cubic: whole.Variant == simulate.CUBIC, MaxWindow: whole.MaxWindowPackets,
			InitialWindow: e.TCP.InitialWindow, MinRTO: e.TCP.MinRTOS, ClockPhase: e.Rand.Float64(),
		}),
		app:     application{next: never},
		packetS: float64(data.PacketBytes) / out.Slowest, ackDue: never, mark: min(e.WarmupS, whole.Stop),
	}
	t.rttS = t.emptyRoundTrip(float64(data.PacketBytes))
	return t
}

func (t *transfer) emptyRoundTrip(packetBytes float64) float64 {
	return t.out.TransitS(packetBytes) + t.back.TransitS(float64(t.e.TCP.HeaderBytes))
}

// Wake does what is due, and returns when there is more to do.
func (t *transfer) Wake(now float64) float64 {
	for tr := t.first; tr != nil && tr.left; tr = tr.next {
		t.e.Pass(&tr.data)
		t.e.Pass(&tr.acks)
	}
	if tr := t.first; tr != nil && tr.left && tr.ackAt <= now {
		t.e.Cut(&tr.data)
		t.e.Cut(&tr.acks)
		t.takeTrains()
	}
	t.runTimers(now)
	next := t.coast(now)
	for tr := t.first; tr != nil; tr = tr.next {
		if !tr.left && tr.start > now {
			next = earlier(next, tr.start)
			break
		}
		if !tr.left {
			t.launch(tr, now)
		}
		next = earlier(next, tr.due())
	}
	if t.first != nil && t.first.left {
		next = earlier(next, t.first.ackAt)
	}
	if t.over && next == never {
		return never
	}
	return earlier(next, t.alarm())
}

// Halt records a transfer that the end of the run cuts short.
func (t *transfer) Halt() {
	for tr := t.first; tr != nil && tr.left; tr = tr.next {
		t.e.Abandon(&tr.data)
		t.e.Abandon(&tr.acks)
	}
	t.haltCoasting()
	t.report(false)
}

var GapShare = 1.0 / 8
var SpanShare = 0.55
var Burst = 2.0
var Kappa = 0.1
var MinEps = 0.3
var Jitter = 1.0

// emit gives segments to the last train, or to a new one if they would bend it too
// much. They leave evenly from the time at, and take up the time to until.
func (t *transfer) emit(first, segments int64, at, until float64) {
	at = later(at, t.free)
	t.free = at + float64(segments)*t.packetS/Burst
	until = later(until, t.free)
	tr := t.last
	if !t.mayJoin(at, until) || !tr.fits(segments, at, until, t.slack) {
		tr = t.e.newTrain(at)
		if t.last == nil {
			t.first = tr
		} else {
			t.last.next = tr
		}
		t.last = tr
	}
	tr.add(first, segments)
	tr.end = later(tr.end, until)
}

// mayJoin reports whether segments that take up the time from at to until come
// soon enough for the last train.
func (t *transfer) mayJoin(at, until float64) bool {
	tr := t.last
	return tr != nil && !tr.left && tr.runs[0].first > 0 && at-tr.end <= GapShare*t.rttS && until-tr.start <= SpanShare*t.rttS
}

// room returns how long the train that starts or goes on at a time can still grow.
func (t *transfer) room(at float64) float64 {
	if t.mayJoin(at, at) {
		return t.last.start + SpanShare*t.rttS - at
	}
	return SpanShare * t.rttS
}

// flush emits what the sender's window admits.
func (t *transfer) flush(at, until float64) {
	for t.sender.Ready() {
		t.emit(t.sender.Send(at), 1, at, until)
	}
}

// launch puts a train on the network.
func (t *transfer) launch(tr *train, now float64) {
	size := float64(t.data.PacketBytes)
	if tr.runs[0].first == 0 {
		size = float64(t.e.TCP.HeaderBytes)
		tr.end = tr.start + size/t.out.Slowest/Burst
	}
	t.open(tr, size, tr.end-tr.start)
	tr.ackAt = later(now+t.rttS+(0.5+Jitter*(t.e.Rand.Float64()-0.5))*size/t.out.Slowest, tr.end)
	share := float64(t.sender.High()-t.sender.Acked()) * t.packetS / t.rttS
	t.slack = later(Kappa*t.out.Slots*math.Sqrt(earlier(share, 1)), MinEps)
}

// open starts the windows of a train's segments and of their ACKs.
func (t *transfer) open(tr *train, packetBytes, durationS float64) {
	acks := tr.segments
	if t.e.TCP.DelayedACK && acks > 1 {
		acks, t.oddSegment = (acks+t.oddSegment)/2, (acks+t.oddSegment)%2
	}
	durationS = t.e.Open(&tr.data, t.out, tr.segments, packetBytes, later(durationS, shortestS))
	t.e.Open(&tr.acks, t.back, acks, float64(t.e.TCP.HeaderBytes), durationS)
	tr.left = true
	t.rttS = later(t.emptyRoundTrip(packetBytes)+tr.data.WaitS+tr.acks.WaitS, shortestRoundS)
}

const (
	shortestS      = 1e-9 // of a window, so that its rate is finite
	shortestRoundS = 1e-6 // of a round trip, so that time moves on
)

// report records the transfer's outcome, once.
func (t *transfer) report(finished bool) {
	if t.over {
		return
	}
	t.over, t.mark, t.ackDue, t.app.next = true, never, never, never
	acked, o := t.ackedPayload(), &t.whole.outcome
	o.Finished, o.End = o.Finished && finished, max(o.End, t.clock)
	o.AckedBytes += acked + t.payload(t.app.coasted)
	o.MeasuredBytes += t.payload(t.app.coastedMeasured)
	if t.clock >= t.e.WarmupS {
		o.MeasuredBytes += acked - t.ackedBefore
	}
	if t.whole.running--; t.whole.running == 0 {
		t.e.Recorder.End(t.whole.Conn, 1, *o)
	}
}

func (t *transfer) ackedPayload() float64 { return t.payload(float64(t.sender.Acked())) }

// payload returns the bytes that segments carry on average.
func (t *transfer) payload(segments float64) float64 {
	if t.data.Segments == 0 {
		return segments * float64(t.e.TCP.MSSBytes)
	}
	return segments * float64(t.data.PayloadBytes) / float64(t.data.Segments)
}

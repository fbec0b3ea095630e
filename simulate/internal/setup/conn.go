package setup

import (
	"math"
	"math/rand/v2"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/simulate"
)

// An Origin is the part of a scenario that a connection comes from.
type Origin uint8

// The origins, and what Conn.Entry indexes for each.
const (
	FromFlows    Origin = iota // Scenario.Flows
	FromSchedule               // the schedule's rows
	FromSessions               // Scenario.Sessions
	FromEngine                 // whatever the engine likes: web objects, say
)

// A Conn is Count identical connections.
type Conn struct {
	Origin Origin
	Entry  int
	Count  int
	Route  *Route
	Start  float64

	// A LongLived connection sends full packets forward until Stop. Any other
	// ends when both transfers are done, and its Stop is the end of the run.
	LongLived        bool
	Stop             float64
	Forward, Reverse Transfer
	// Pace is the time over which the application hands over each direction's
	// segments, as its [Pacer] says. With 0 they are all there at the start.
	Pace       float64
	Burstiness []float64
	// An OpenLoop connection has no handshake, ACKs or congestion control: UDP,
	// ICMP, and TCP without payload, such as an unanswered SYN.
	OpenLoop bool

	Variant          simulate.Variant
	MaxWindowPackets int

	Flow *flows.Flow // the row of a schedule, else nil
}

// A Transfer is one direction's data, as segments of equal size.
type Transfer struct {
	PayloadBytes int64
	Segments     int64
	PacketBytes  int // of one segment with its headers
}

// WireBytes returns the bytes that the segments take on a link.
func (t Transfer) WireBytes() int64 { return t.Segments * int64(t.PacketBytes) }

// PayloadBytes returns the payload of both directions of one connection.
func (c *Conn) PayloadBytes() int64 { return c.Forward.PayloadBytes + c.Reverse.PayloadBytes }

// startSpreadS is the longest random delay of the start of a copy.
const startSpreadS = 0.01

// Copy returns one of the connection's copies. A long-lived one, or one of many, starts
// a little late: flows that start at one instant would overshoot their slow starts in step.
func (c *Conn) Copy(rng *rand.Rand) *Conn {
	if c.Count == 1 && !c.LongLived {
		return c
	}
	one := *c
	one.Start += rng.Float64() * min(startSpreadS, (c.Stop-c.Start)/2)
	return &one
}

// Transfer returns payload as full packets, the last one padded.
func (p *Problem) Transfer(payloadBytes int64) Transfer {
	return Transfer{payloadBytes, ceilDiv(payloadBytes, int64(p.TCP.MSSBytes)), p.TCP.PacketBytes()}
}

// Conn returns the connections that a flow entry describes.
func (p *Problem) Conn(origin Origin, entry int, f *simulate.Flow) *Conn {
	c := &Conn{
		Origin: origin, Entry: entry, Count: max(f.Count, 1), Route: p.Route(f.Src, f.Dst),
		Start: f.StartS, LongLived: f.LongLived(), Stop: p.Stop(f.StopS),
		Forward: p.Transfer(f.Bytes), Reverse: p.Transfer(f.ReverseBytes), Pace: f.PaceS,
		Variant: p.TCP.Variant, MaxWindowPackets: p.TCP.MaxWindowPackets,
	}
	if f.Variant != "" {
		c.Variant = f.Variant
	}
	if f.MaxWindowPackets > 0 {
		c.MaxWindowPackets = f.MaxWindowPackets
	}
	return c
}

// scheduled returns the connection that replays a flow record, paced over its
// duration. A record counts IP bytes and packets, SYNs and ACKs among them, and an
// engine adds SYNs and ACKs of its own; so the data is what remains without them,
// and the replay puts about the record's bytes and packets on each link.
func (p *Problem) scheduled(row int, f *flows.Flow, route *Route) *Conn {
	both := &struct {
		conn Conn
		flow flows.Flow
	}{flow: *f} // one allocation
	c := &both.conn
	*c = Conn{
		Origin: FromSchedule, Entry: row, Count: 1, Route: route, Flow: &both.flow,
		Start: f.Start.Seconds(), Stop: p.DurationS, Pace: f.Duration.Seconds(), Burstiness: p.Schedule.Burstiness,
		Variant: p.TCP.Variant, MaxWindowPackets: p.TCP.MaxWindowPackets,
	}
	// Flows that the schedule's start or end cuts off would all send at that instant. Each
	// keeps away from it by a random part of the mean gap between its packets.
	gapS := min(c.Pace/float64(max(f.Packets+f.RevPackets, 2)), staggerS, p.DurationS/2)
	if f.Start == 0 {
		c.Start = p.stagger.Float64() * gapS
		c.Pace -= c.Start
	}
	if math.Abs(f.End().Seconds()-p.DurationS) < 1e-6 {
		c.Pace -= p.stagger.Float64() * gapS
	}
	header := int64(p.TCP.HeaderBytes)
	forward, reverse := f.Bytes-f.Packets*header, f.RevBytes-f.RevPackets*header
	if f.Proto != flows.TCP || (forward <= f.Packets*optionBytes && reverse <= f.RevPackets*optionBytes) {
		c.OpenLoop = true
		c.Forward, c.Reverse = Datagrams(f.Bytes, f.Packets), Datagrams(f.RevBytes, f.RevPackets)
		return c
	}
	forwardSegments, reverseSegments := p.segments(forward, f.Packets, reverse), p.segments(reverse, f.RevPackets, forward)
	c.Forward = p.data(f.Bytes, forwardSegments, reverseSegments)
	c.Reverse = p.data(f.RevBytes, reverseSegments, forwardSegments)
	return c
}

// staggerS is the most by which a flow that is cut off starts late or ends early.
const staggerS = 1

// optionBytes is how much of a packet without payload can be TCP options, or the
// longer header of IPv6.
const optionBytes = 24

// segments estimates how many of a direction's packets carry its payload: all but
// the SYN and the ACKs for the other direction's payload.
func (p *Problem) segments(payload, packets, otherPayload int64) int64 {
	if payload <= 0 {
		return 0
	}
	mss := int64(p.TCP.MSSBytes)
	carriers := packets - 1 - p.acks(ceilDiv(max(otherPayload, 0), mss))
	return max(ceilDiv(payload, mss), min(carriers, payload/optionBytes))
}

// acks returns how many ACKs answer the segments.
func (p *Problem) acks(segments int64) int64 {
	if p.TCP.DelayedACK {
		return ceilDiv(segments, 2)
	}
	return segments
}

// data sizes a direction's segments so that with its SYN and ACKs they come to ipBytes.
func (p *Problem) data(ipBytes, segments, otherSegments int64) Transfer {
	header := int64(p.TCP.HeaderBytes)
	payload := ipBytes - header*(1+segments+p.acks(otherSegments))
	if segments == 0 {
		return Transfer{PacketBytes: p.TCP.PacketBytes()}
	}
	size := min(max((payload+segments/2)/segments, 1), int64(p.TCP.MSSBytes))
	return Transfer{size * segments, segments, int(size + header)}
}

// Datagrams returns ipBytes as packets of equal size. They carry no TCP payload.
func Datagrams(ipBytes, packets int64) Transfer {
	if ipBytes <= 0 {
		return Transfer{}
	}
	packets = min(max(packets, ceilDiv(ipBytes, math.MaxUint16)), ipBytes)
	return Transfer{Segments: packets, PacketBytes: int((ipBytes + packets/2) / packets)}
}

func ceilDiv(a, b int64) int64 { return (a + b - 1) / b }

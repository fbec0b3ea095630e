package export

import (
	_ "embed" // for the script's procedures
	"math"

	"github.com/flowloom/flowloom/flows"
)

//go:embed ns2.tcl
var ns2Procedures string

// ns2MostBytes keeps a transfer's segments within ns-2's 32-bit sequence numbers.
const ns2MostBytes = 1 << 40

// An ns2Script writes the calls of the procedures in ns2.tcl.
type ns2Script struct {
	*job
	*simulation
	routed map[[2]int]bool // by router and destination
}

func writeNS2(j *job) error {
	s, err := j.simulation()
	if err != nil {
		return err
	}
	j.printf("%s", ns2Procedures)
	for i, router := range s.Routers {
		// The name is only a comment, quoted so that it can neither end the line nor continue it.
		j.printf("router %d ;# %+q\n", i, router.Name)
	}
	for _, link := range s.duplexLinks() {
		// As in our own engines, a buffer holds 100 ms of full packets, and at least 50.
		buffer := min(max(link.Bps*0.1/(8*1500), 50), math.MaxInt32)
		j.printf("duplex %d %d %.0f %.9f %.0f\n", link.From, link.To, link.Bps, link.Delay.Seconds(), buffer)
	}
	script := ns2Script{j, s, map[[2]int]bool{}}
	if err := j.each(s.flows, script.flow); err != nil {
		return err
	}
	j.printf("$ns at %.9f {finish 3600}\n$ns run\n", s.length.Seconds()+1)
	return nil
}

// flow writes each direction with payload as a TCP transfer. A flow that has none,
// such as an unanswered SYN, is sent as datagrams like those of other protocols.
func (s ns2Script) flow(f *flows.Flow) error {
	from, to := s.index[f.SrcRouter], s.index[f.DstRouter]
	s.route(from, to)
	s.route(to, from)
	closedLoop := false
	for d := range directions(f) {
		closedLoop = closedLoop || d.proto == flows.TCP && d.payload() > 0
	}
	for d := range directions(f) {
		src, dst := int64(from), int64(to)
		if d.reverse {
			src, dst = dst, src
		}
		b := s.out.AvailableBuffer()
		switch {
		case d.bytes > ns2MostBytes:
			return refuse(f, SizeLimit, "ns-2 cannot number the segments of %d bytes", d.bytes)
		case closedLoop && d.payload() > 0:
			b = appendInts(appendSeconds(append(b, "tcp "...), int64(d.start), 9), ' ', src, dst, d.payload())
		case !closedLoop && d.bytes > 0:
			packets := min(max(d.packets, ceilDiv(d.bytes, math.MaxUint16)), d.bytes)
			b = appendInts(appendSeconds(append(b, "datagrams "...), int64(d.start), 9), ' ', src, dst, d.bytes, packets)
			b = appendSeconds(append(b, ' '), int64(f.Duration), 9)
		default:
			continue
		}
		if err := s.record(append(b, '\n')); err != nil {
			return err
		}
	}
	return nil
}

// route writes the next hops that a path needs and that no earlier path has written.
// ns-2's own routing would break ties differently, and cannot take large weights.
func (s ns2Script) route(src, dst int) {
	if s.routed[[2]int{src, dst}] {
		return
	}
	for _, i := range s.path(src, dst) {
		link := s.Links[i]
		if key := [2]int{link.From, dst}; !s.routed[key] {
			s.routed[key] = true
			s.printf("route %d %d %d\n", link.From, dst, link.To)
		}
	}
}

package export

import (
	"iter"
	"math/bits"
	"net/netip"
	"time"

	"github.com/flowloom/flowloom/flows"
)

// A oneWay is one direction of a flow, which is what most flow tools call a flow.
type oneWay struct {
	src, dst       netip.AddrPort
	proto          uint8
	flags          flows.TCPFlags
	start, end     flows.Time
	packets, bytes int64
}

// directions yields each direction that has traffic, the forward one first. A flow
// has one start and end, which both take.
func directions(f *flows.Flow) iter.Seq[oneWay] {
	return func(yield func(oneWay) bool) {
		src, dst := netip.AddrPortFrom(f.SrcIP, f.SrcPort), netip.AddrPortFrom(f.DstIP, f.DstPort)
		for _, d := range [...]oneWay{
			{src, dst, f.Proto, f.Flags, f.Start, f.End(), f.Packets, f.Bytes},
			{dst, src, f.Proto, f.RevFlags, f.Start, f.End(), f.RevPackets, f.RevBytes},
		} {
			if (d.packets > 0 || d.bytes > 0) && !yield(d) {
				return
			}
		}
	}
}

// maxPieces is the most records that one direction is split into.
const maxPieces = 1 << 20

// piecesFor returns the fewest pieces with no more than the given count and duration each.
func (d oneWay) piecesFor(count int64, duration time.Duration) int64 {
	forTime := ceilDiv(int64(d.end-d.start), int64(duration))
	if d.packets > 0 { // a record needs a packet
		forTime = min(forTime, d.packets)
	}
	return max(ceilDiv(max(d.bytes, d.packets), count), forTime, 1)
}

// piece returns part i of n, which follow each other in time and add up to d exactly.
// Only the first opens the connection and only the last closes it.
func (d oneWay) piece(i, n int64) oneWay {
	p := d
	duration := int64(d.end - d.start)
	p.start, p.end = d.start+flows.Time(fraction(duration, i, n)), d.start+flows.Time(fraction(duration, i+1, n))
	if d.packets == n && p.end.Sub(p.start) > longestRecord { // one packet, which takes no time
		p.start = d.start + flows.Time(fraction(duration, i, max(n-1, 1)))
		p.end = p.start
	}
	p.packets, p.bytes = share(d.packets, i, n), share(d.bytes, i, n)
	if i > 0 {
		p.flags &^= flows.SYN
	}
	if i < n-1 {
		p.flags &^= flows.FIN | flows.RST
	}
	return p
}

// share returns part i of total, cut into n parts that differ by at most one.
func share(total, i, n int64) int64 { return fraction(total, i+1, n) - fraction(total, i, n) }

// fraction returns ⌊total·i/n⌋ for 0 ≤ i ≤ n, without overflow.
func fraction(total, i, n int64) int64 {
	high, low := bits.Mul64(uint64(total), uint64(i))
	quotient, _ := bits.Div64(high, low, uint64(n))
	return int64(quotient)
}

func ceilDiv(a, b int64) int64 { return a/b + min(a%b, 1) }

// milliseconds rounds an instant down.
func milliseconds(t flows.Time) int64 { return time.Unix(0, int64(t)).UnixMilli() }

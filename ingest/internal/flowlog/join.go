package flowlog

import (
	"net/netip"
	"time"

	"github.com/flowloom/flowloom/flows"
)

const (
	// joinWindow is the number of flows that wait for more of their records. A flow
	// costs about 350 bytes while it waits.
	joinWindow = 1 << 19
	// mostCandidates bounds the search among earlier flows of the same 5-tuple.
	mostCandidates = 64
)

// The directions of a record.
const (
	forward = iota
	reverse
)

// A record is a flow, or a piece of one: one direction, or one interval of a long flow.
type record struct {
	flows.Flow
	// directed says that the tool has decided which end is the source.
	directed bool
	// opens says that the record may be the start of a new connection.
	opens bool
	// finished says that a direction has ended, where the flags do not tell.
	finished [2]bool
}

func (r *record) swap() {
	r.SrcIP, r.DstIP = r.DstIP, r.SrcIP
	r.SrcPort, r.DstPort = r.DstPort, r.SrcPort
	r.Packets, r.RevPackets = r.RevPackets, r.Packets
	r.Bytes, r.RevBytes = r.RevBytes, r.Bytes
	r.Flags, r.RevFlags = r.RevFlags, r.Flags
	r.finished[forward], r.finished[reverse] = r.finished[reverse], r.finished[forward]
}

// A tuple is the same for both directions of a flow.
type tuple struct {
	low, high         [16]byte
	lowPort, highPort uint16
	proto             uint8
	is4               bool
}

func tupleOf(f *flows.Flow) tuple {
	low, high := netip.AddrPortFrom(f.SrcIP, f.SrcPort), netip.AddrPortFrom(f.DstIP, f.DstPort)
	if low.Compare(high) > 0 {
		low, high = high, low
	}
	return tuple{low.Addr().As16(), high.Addr().As16(), low.Port(), high.Port(), f.Proto, f.SrcIP.Is4()}
}

// A joiner makes flows of records. Logs come sorted by start, by end or not at all,
// so it relies on no order: it holds the latest flows, whatever their times, and
// lets the oldest go when the window is full.
type joiner struct {
	idle    time.Duration
	window  int
	visit   func(*flows.Flow) error
	waiting []*waitingFlow // in order of arrival
	latest  map[tuple]*waitingFlow
}

type waitingFlow struct {
	record
	earlier *waitingFlow // of the same tuple
	gone    bool
}

func newJoiner(idle time.Duration, window int, visit func(*flows.Flow) error) *joiner {
	return &joiner{idle: idle, window: window, visit: visit, latest: map[tuple]*waitingFlow{}}
}

func (j *joiner) add(r *record) error {
	key := tupleOf(&r.Flow)
	latest := j.latest[key]
	if match := j.bestMatch(latest, r); match != nil {
		match.absorb(match.aligned(r))
		return nil
	}
	flow := &waitingFlow{record: *r, earlier: latest}
	j.latest[key], j.waiting = flow, append(j.waiting, flow)
	if len(j.waiting) > j.window {
		return j.releaseOldest()
	}
	return nil
}

// bestMatch returns the flow that r can belong to and that is nearest in time, or nil.
func (j *joiner) bestMatch(candidate *waitingFlow, r *record) (best *waitingFlow) {
	var bestGap, bestOffset time.Duration
	for tried := 0; candidate != nil && !candidate.gone && tried < mostCandidates; tried++ {
		gap, offset := pause(&candidate.Flow, &r.Flow), r.Start.Sub(candidate.Start).Abs()
		nearer := best == nil || gap < bestGap || gap == bestGap && offset < bestOffset
		if gap <= j.idle && nearer && candidate.admits(candidate.aligned(r)) {
			best, bestGap, bestOffset = candidate, gap, offset
		}
		candidate = candidate.earlier
	}
	return best
}

// pause returns the time between two flows, which is 0 if they overlap.
func pause(a, b *flows.Flow) time.Duration {
	first, last := min(a.End(), b.End()), max(a.Start, b.Start)
	if last <= first {
		return 0
	}
	return time.Duration(min(uint64(last)-uint64(first), 1<<62))
}

// aligned returns other with the same source as r.
func (r *record) aligned(other *record) record {
	piece := *other
	if piece.SrcIP != r.SrcIP || piece.SrcPort != r.SrcPort {
		piece.swap()
	}
	return piece
}

// admits reports whether piece can be of the same connection: it brings a direction
// that r lacks, or the later of the two does not open after the earlier has closed.
func (r *record) admits(piece record) bool {
	if max(r.Size()+piece.Size(), r.Packets+r.RevPackets+piece.Packets+piece.RevPackets) > maxCount {
		return false
	}
	both := [2]bool{r.Packets > 0 && piece.Packets > 0, r.RevPackets > 0 && piece.RevPackets > 0}
	if !both[forward] && !both[reverse] {
		return true
	}
	first, second := r, &piece
	if piece.Start < r.Start {
		first, second = second, first
	}
	closed := (first.Flags|first.RevFlags)&(flows.FIN|flows.RST) != 0 ||
		both[forward] && first.finished[forward] || both[reverse] && first.finished[reverse]
	return !closed || !second.opens
}

// absorb adds a piece that has been aligned with r.
func (r *record) absorb(piece record) {
	turn := !r.directed && piece.Packets == 0 && r.RevPackets == 0 && r.answers(&piece)
	if piece.Start < r.Start {
		r.opens = piece.opens
	}
	for direction, packets := range [2]int64{piece.Packets, piece.RevPackets} {
		if packets > 0 {
			r.finished[direction] = piece.finished[direction]
		}
	}
	last := max(r.End(), piece.End())
	r.Start = min(r.Start, piece.Start)
	r.Duration = max(last.Sub(r.Start), r.Duration)
	r.Packets, r.RevPackets = r.Packets+piece.Packets, r.RevPackets+piece.RevPackets
	r.Bytes, r.RevBytes = r.Bytes+piece.Bytes, r.RevBytes+piece.RevBytes
	r.Flags, r.RevFlags = r.Flags|piece.Flags, r.RevFlags|piece.RevFlags
	if turn {
		r.swap()
	}
}

// answers reports whether r, which is one direction, is the answer to the piece that
// holds the other. The source is the only sender of a SYN without an ACK, else the
// first to send. Where whole seconds hide who was first, it has the higher port.
func (r *record) answers(other *record) bool {
	const synAck = flows.SYN | flows.ACK
	if ours, theirs := r.Flags&synAck == flows.SYN, other.RevFlags&synAck == flows.SYN; ours != theirs {
		return theirs
	}
	if r.Start == other.Start && r.Start%flows.Time(time.Second) == 0 {
		return r.SrcPort < r.DstPort
	}
	return other.Start < r.Start
}

func (j *joiner) releaseOldest() error {
	flow := j.waiting[0]
	j.waiting[0], j.waiting = nil, j.waiting[1:]
	if key := tupleOf(&flow.Flow); j.latest[key] == flow {
		delete(j.latest, key)
	}
	flow.gone, flow.earlier = true, nil
	return j.visit(&flow.Flow)
}

func (j *joiner) flush() error {
	for _, flow := range j.waiting {
		if err := j.visit(&flow.Flow); err != nil {
			return err
		}
	}
	return nil
}

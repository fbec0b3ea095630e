package hosts

import (
	"cmp"
	"slices"
)

// A stream maps one end's segments to its bytes. Every segment is full, except the last
// of a message.
type stream struct {
	segmentBytes int64
	short        []shortSegment // in order
}

type shortSegment struct {
	seq     int64
	missing int64 // bytes, in this segment and all before it
}

// add notes a message whose first segment is given, and returns its number of segments.
func (s *stream) add(first, bytes int64) (segments int64) {
	segments = (bytes + s.segmentBytes - 1) / s.segmentBytes
	if missing := segments*s.segmentBytes - bytes; missing > 0 {
		s.short = append(s.short, shortSegment{first + segments - 1, s.missing(first) + missing})
	}
	return segments
}

// missing returns the bytes by which the segments before seq are short.
func (s *stream) missing(seq int64) int64 {
	i := len(s.short)
	if i > 0 && s.short[i-1].seq >= seq {
		i, _ = slices.BinarySearchFunc(s.short, seq, func(s shortSegment, seq int64) int { return cmp.Compare(s.seq, seq) })
	}
	if i == 0 {
		return 0
	}
	return s.short[i-1].missing
}

// offset returns the payload in the segments before seq, of which the first is 1.
func (s *stream) offset(seq int64) int64 { return (seq-1)*s.segmentBytes - s.missing(seq) }

// shortBy returns the bytes that a segment lacks.
func (s *stream) shortBy(seq int64) int64 {
	if len(s.short) == 0 {
		return 0
	}
	return s.missing(seq+1) - s.missing(seq)
}

// forget gives up the offsets of the segments before seq.
func (s *stream) forget(seq int64) {
	stale := 0
	for stale+1 < len(s.short) && s.short[stale+1].seq < seq {
		stale++
	}
	s.short = slices.Delete(s.short, 0, stale)
}

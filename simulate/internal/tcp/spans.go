package tcp

import (
	"cmp"
	"slices"
)

// A Span is the segments from First up to, but not including, End.
type Span struct{ First, End int64 }

// spans is a set of segments: sorted, with gaps between them.
type spans []Span

// search returns the place of the first span that ends at or after seq.
func (s spans) search(seq int64) int {
	i, _ := slices.BinarySearchFunc(s, seq, func(s Span, seq int64) int { return cmp.Compare(s.End, seq) })
	return i
}

func (s *spans) add(added Span) {
	from := s.search(added.First)
	to := from
	for ; to < len(*s) && (*s)[to].First <= added.End; to++ {
		added = Span{min(added.First, (*s)[to].First), max(added.End, (*s)[to].End)}
	}
	*s = slices.Replace(*s, from, to, added)
}

// missing counts the segments from first up to end that are not in the set.
func (s spans) missing(first, end int64) int64 {
	count := max(end-first, 0)
	for i := s.search(first); count > 0 && i < len(s) && s[i].First < end; i++ {
		count -= min(s[i].End, end) - max(s[i].First, first)
	}
	return count
}

// eachMissing calls visit, in order, with the segments of a span that are not in the set.
func (s spans) eachMissing(within Span, visit func(seq int64)) {
	seq := within.First
	for i := s.search(seq); seq < within.End; i++ {
		next := Span{within.End, within.End}
		if i < len(s) {
			next = s[i]
		}
		for ; seq < min(next.First, within.End); seq++ {
			visit(seq)
		}
		seq = max(seq, next.End)
	}
}

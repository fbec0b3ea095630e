package features

import (
	"container/heap"
	"fmt"
	"iter"
)

// A Table is a stream of hosts in order of address. Each range over it starts again
// at the first host, and an error ends it.
type Table iter.Seq2[Host, error]

// Stream returns hosts as a table.
func Stream(hosts []Host) Table {
	return func(yield func(Host, error) bool) {
		for _, h := range hosts {
			if !yield(h, nil) {
				return
			}
		}
	}
}

// Collect reads the whole table into memory.
func (t Table) Collect() ([]Host, error) {
	var hosts []Host
	for h, err := range t {
		if err != nil {
			return nil, err
		}
		hosts = append(hosts, h)
	}
	return hosts, nil
}

// Behaviours returns what there is to cluster: the [Host.Behaviour] of each host
// outside the scan class or, in a trace of nothing but scans, the counts of all hosts.
func Behaviours(table Table) ([]Counts, error) {
	var all []Counts
	if err := table.EachBehaviour(func(c Counts) { all = append(all, c) }); err != nil {
		return nil, err
	}
	return all, nil
}

// EachBehaviour visits the [Behaviours] without holding them.
func (t Table) EachBehaviour(visit func(Counts)) error {
	onlyScans := true
	for h, err := range t {
		if err != nil {
			return err
		}
		if counts, ok := h.Behaviour(); ok {
			visit(counts)
			onlyScans = false
		}
	}
	if !onlyScans {
		return nil
	}
	for h, err := range t {
		if err != nil {
			return err
		}
		visit(h.Counts)
	}
	return nil
}

// Merge adds up the tables of the parts of a trace, holding one host of each at a
// time. If all flows between any two hosts were in one part, the result is what
// [Extract] gives for the whole trace.
//
// Deprecated: It is for Flowloom's own use. Use [Extract].
func Merge(parts ...Table) Table {
	return func(yield func(Host, error) bool) {
		var open cursors
		for _, part := range parts {
			next, stop := iter.Pull2(iter.Seq2[Host, error](part))
			defer stop()
			if h, err, ok := next(); err != nil {
				yield(Host{}, err)
				return
			} else if ok {
				heap.Push(&open, &cursor{h, next})
			}
		}
		for len(open) > 0 {
			if sum, err := open.sumFirst(); !yield(sum, err) || err != nil {
				return
			}
		}
	}
}

type cursor struct {
	host Host
	next func() (Host, error, bool)
}

// cursors is a heap by address.
type cursors []*cursor

// sumFirst takes the lowest address from every part that has it.
func (c *cursors) sumFirst() (Host, error) {
	sum := Host{Addr: (*c)[0].host.Addr}
	for len(*c) > 0 && (*c)[0].host.Addr == sum.Addr {
		first := (*c)[0]
		sum.add(&first.host)
		switch h, err, ok := first.next(); {
		case err != nil:
			return Host{}, err
		case !ok:
			heap.Pop(c)
		case h.Addr.Compare(sum.Addr) <= 0:
			return Host{}, fmt.Errorf("a host table is out of order: %v follows %v", h.Addr, sum.Addr)
		default:
			first.host = h
			heap.Fix(c, 0)
		}
	}
	return sum, nil
}

func (c *cursors) Len() int           { return len(*c) }
func (c *cursors) Less(i, j int) bool { return (*c)[i].host.Addr.Less((*c)[j].host.Addr) }
func (c *cursors) Swap(i, j int)      { (*c)[i], (*c)[j] = (*c)[j], (*c)[i] }
func (c *cursors) Push(x any)         { *c = append(*c, x.(*cursor)) }

func (c *cursors) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}

package hostfile

import (
	"errors"
	"net/netip"

	"github.com/flowloom/flowloom/features"
)

// Write stores hosts at path.
func Write(path string, hosts []features.Host) error {
	w, err := Create(path)
	if err != nil {
		return err
	}
	for i := range hosts {
		w.Add(&hosts[i])
	}
	return w.Close()
}

// Merge adds up the files of a trace's partitions, and passes the sums to use, which must range
// over them once. If there are copies, copies[i] gets the sum of each host that parts[i] has.
func Merge(parts, copies []string, use func(features.Table) error) (err error) {
	writers := make([]*Writer, len(copies))
	for i, path := range copies {
		if writers[i], err = Create(path); err != nil {
			return err
		}
		defer func() { err = errors.Join(err, writers[i].Close()) }()
	}
	// A host is read from each of its parts before its sum comes out.
	waiting := map[netip.Addr][]*Writer{}
	tables := make([]features.Table, len(parts))
	for i, path := range parts {
		tables[i] = func(yield func(features.Host, error) bool) {
			for h, err := range Read(path) {
				if len(writers) > 0 {
					waiting[h.Addr] = append(waiting[h.Addr], writers[i])
				}
				if !yield(h, err) {
					return
				}
			}
		}
	}
	return use(func(yield func(features.Host, error) bool) {
		for sum, err := range features.Merge(tables...) {
			for _, w := range waiting[sum.Addr] {
				w.Add(&sum)
			}
			if delete(waiting, sum.Addr); !yield(sum, err) {
				return
			}
		}
	})
}

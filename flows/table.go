package flows

import "iter"

// A Table is a stream of batches. Each range over it starts again at the first
// row, so a stage may make several passes. A batch is valid only until the loop
// body returns, and an error ends the stream.
type Table iter.Seq2[*Batch, error]

// A Sink takes batches. It must not keep a batch after Write returns.
type Sink interface {
	Write(*Batch) error
}

// SinkFunc adapts a function to a [Sink].
type SinkFunc func(*Batch) error

// Write calls f.
func (f SinkFunc) Write(b *Batch) error { return f(b) }

// Each calls visit with every flow in order, and stops at the first error. The
// flow is overwritten by the next one.
func (t Table) Each(visit func(*Flow) error) error {
	var f Flow
	for batch, err := range t {
		if err != nil {
			return err
		}
		for i := range batch.Len() {
			batch.Load(i, &f)
			if err := visit(&f); err != nil {
				return err
			}
		}
	}
	return nil
}

// Collect reads the whole table into memory.
func (t Table) Collect() ([]Flow, error) {
	var all Slice
	for batch, err := range t {
		if err != nil {
			return nil, err
		}
		all.add(batch)
	}
	return all, nil
}

// A Slice is a table in memory. A *Slice is a [Sink] that appends to it.
type Slice []Flow

// Write appends the batch's flows.
func (s *Slice) Write(b *Batch) error {
	s.add(b)
	return nil
}

func (s *Slice) add(b *Batch) {
	for i := range b.Len() {
		var f Flow
		b.Load(i, &f)
		*s = append(*s, f)
	}
}

// Table streams the slice.
func (s Slice) Table() Table {
	return func(yield func(*Batch, error) bool) {
		var batch Batch
		for rest := s; len(rest) > 0; rest = rest[batch.Len():] {
			batch.reset()
			for i := range min(len(rest), BatchRows) {
				batch.add(&rest[i])
			}
			if !yield(&batch, nil) {
				return
			}
		}
	}
}

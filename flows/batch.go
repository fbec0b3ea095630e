package flows

// BatchRows is the largest number of flows in a batch.
const BatchRows = 1 << 14

// A Batch is a run of consecutive flows of a table.
type Batch struct {
	rows []Flow
}

// Len returns the number of flows in the batch.
func (b *Batch) Len() int { return len(b.rows) }

// Load copies flow i into f.
func (b *Batch) Load(i int, f *Flow) { *f = b.rows[i] }

func (b *Batch) add(f *Flow) { b.rows = append(b.rows, *f) }

func (b *Batch) reset() { b.rows = b.rows[:0] }

// A Builder gathers single flows into batches for a sink.
type Builder struct {
	sink  Sink
	batch Batch
}

// NewBuilder returns a builder that writes to sink.
func NewBuilder(sink Sink) *Builder { return &Builder{sink: sink} }

// Add appends a copy of f, and writes the batch once it is full.
func (b *Builder) Add(f *Flow) error {
	b.batch.add(f)
	if b.batch.Len() < BatchRows {
		return nil
	}
	return b.Flush()
}

// Flush writes the flows that have not been written yet.
func (b *Builder) Flush() error {
	if b.batch.Len() == 0 {
		return nil
	}
	defer b.batch.reset()
	return b.sink.Write(&b.batch)
}

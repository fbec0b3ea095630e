package flows

import (
	"fmt"

	"github.com/parquet-go/parquet-go"
)

// Info describes a stored table.
type Info struct {
	Span Span
	Rows int64
}

// Open returns the table in a Parquet file that a [Writer] wrote. The file is open
// only during a range over the table, so there is nothing to close.
func Open(path string) (Table, Info, error) {
	var info Info
	err := withFile(path, flowTable, func(f *parquetFile) error {
		info = Info{Span: f.label.Span, Rows: f.NumRows()}
		_, err := f.storedFields(new(Batch))
		return err
	})
	if err != nil {
		return nil, Info{}, err
	}
	return func(yield func(*Batch, error) bool) {
		if err := withFile(path, flowTable, func(f *parquetFile) error { return f.stream(yield) }); err != nil {
			yield(nil, err)
		}
	}, info, nil
}

// A storedField is a column of a batch, with its leaves in a file.
type storedField struct {
	column
	leaves []*leafReader
}

// storedFields returns the columns of b that the file's format version has.
func (f *parquetFile) storedFields(b *Batch) ([]storedField, error) {
	fields := b.fields()
	if f.label.Version == 1 {
		fields = b.recordFields()
	}
	stored := make([]storedField, len(fields))
	for c, field := range fields {
		stored[c].column = field.column
		schema := parquet.NewSchema("", parquet.Group{field.name: field.node()})
		for _, path := range schema.Columns() {
			want, _ := schema.Lookup(path...)
			leaf, err := f.leaf(want.Node.Type().Kind(), path...)
			if err != nil {
				return nil, err
			}
			stored[c].leaves = append(stored[c].leaves, leaf)
		}
	}
	return stored, nil
}

func (f *parquetFile) stream(yield func(*Batch, error) bool) error {
	var batch Batch
	fields, err := f.storedFields(&batch)
	if err != nil {
		return err
	}
	for row := int64(0); row < f.NumRows(); row += BatchRows {
		batch.reset()
		for _, field := range fields {
			if err := field.decode(field.leaves, int(min(f.NumRows()-row, BatchRows))); err != nil {
				return fmt.Errorf("from row %d: %w", row+1, err)
			}
		}
		for len(batch.transport) < batch.Len() { // format version 1
			batch.addConnection(&Connection{})
		}
		if !yield(&batch, nil) {
			break
		}
	}
	return nil
}

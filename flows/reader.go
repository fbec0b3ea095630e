package flows

import "fmt"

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
		_, err := f.flowColumns()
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

func (f *parquetFile) flowColumns() ([]*columnReader, error) {
	var columns []*columnReader
	for _, field := range new(Batch).fields() {
		column, err := f.column(field.name, field.node().Type().Kind())
		if err != nil {
			return nil, err
		}
		columns = append(columns, column)
	}
	return columns, nil
}

func (f *parquetFile) stream(yield func(*Batch, error) bool) error {
	columns, err := f.flowColumns()
	if err != nil {
		return err
	}
	var batch Batch
	for row := int64(0); row < f.NumRows(); row += BatchRows {
		batch.reset()
		for c, field := range batch.fields() {
			if err := columns[c].read(int(min(f.NumRows()-row, BatchRows)), field.decode); err != nil {
				return fmt.Errorf("from row %d: %w", row+1, err)
			}
		}
		if !yield(&batch, nil) {
			break
		}
	}
	return nil
}

package flows

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress/zstd"
)

// FormatVersion is the version of the Parquet files that this release writes, and
// the newest that it reads.
const FormatVersion = 1

const (
	metadataKey = "flowloom"
	groupRows   = 16 * BatchRows // a writer holds one row group, compressed
)

// A label is the JSON object in a file's metadata that says what the file holds.
type label struct {
	Content string `json:"content"`
	Version int    `json:"format_version"`
	Span
	BinNanos int64 `json:"bin_ns,omitempty"`
}

// The contents of a file.
const (
	flowTable  = "flow table"
	linkSeries = "link series"
)

// A layout is a flat Parquet schema whose columns keep their order, where a
// parquet.Group would sort them by name.
type layout struct {
	parquet.Group
	order []parquet.Field
}

func (l *layout) add(name string, node parquet.Node) {
	if l.Group == nil {
		l.Group = parquet.Group{}
	}
	l.Group[name] = node
	l.order = append(l.order, parquet.Group{name: node}.Fields()[0])
}

func (l *layout) Fields() []parquet.Field { return l.order }

func (l *layout) newWriter(w io.Writer) *parquet.GenericWriter[any] {
	return parquet.NewGenericWriter[any](w, parquet.NewSchema("flowloom", l),
		parquet.Compression(&zstd.Codec{Level: zstd.SpeedFastest}),
		parquet.PageBufferSize(BatchRows*8), parquet.DataPageStatistics(false))
}

func closeWriter(w *parquet.GenericWriter[any], l label) error {
	l.Version = FormatVersion
	encoded, err := json.Marshal(l)
	if err != nil {
		return err
	}
	w.SetKeyValueMetadata(metadataKey, string(encoded))
	return w.Close()
}

// A parquetFile is an open file of ours.
type parquetFile struct {
	*parquet.File
	label label
}

// withFile calls use with the file at path, which must hold the given content.
// Its errors name the file.
func withFile(path, content string, use func(*parquetFile) error) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	f, err := openParquet(file, content)
	if err == nil {
		err = use(f)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func openParquet(file *os.File, content string) (*parquetFile, error) {
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	var magic [4]byte
	if _, err := file.ReadAt(magic[:], 0); err != nil || string(magic[:]) != "PAR1" {
		return nil, errors.New("not a Parquet file")
	}
	f := new(parquetFile)
	err = guard(func() (err error) {
		f.File, err = parquet.OpenFile(file, info.Size(), parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
		return err
	})
	if err != nil {
		return nil, fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	encoded, _ := f.Lookup(metadataKey)
	switch {
	case json.Unmarshal([]byte(encoded), &f.label) != nil || f.label.Version < 1:
		return nil, fmt.Errorf("a Parquet file, but not a Flowloom %s", content)
	case f.label.Version > FormatVersion:
		return nil, fmt.Errorf("has format version %d, but this release reads up to %d: upgrade Flowloom", f.label.Version, FormatVersion)
	case f.label.Content != content:
		return nil, fmt.Errorf("holds a %.40q, not a %s", f.label.Content, content)
	case f.label.End < f.label.Start || f.label.Duration() < 0:
		return nil, errors.New("its span ends before it starts")
	}
	return f, nil
}

// guard turns a panic into an error. The Parquet library trusts a file's footer and
// page headers, which have no checksum, and panics on some that are damaged.
func guard(call func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return call()
}

// A columnReader streams one column through all the row groups.
type columnReader struct {
	name   string
	chunks []parquet.ColumnChunk // those not begun
	pages  parquet.Pages
	page   parquet.Page
	values parquet.ValueReader
	buffer []parquet.Value
}

func (f *parquetFile) column(name string, kind parquet.Kind) (*columnReader, error) {
	leaf, ok := f.Schema().Lookup(name)
	if !ok || leaf.Node.Type().Kind() != kind || !leaf.Node.Required() {
		return nil, fmt.Errorf("has no column %s of type %s", name, kind)
	}
	r := &columnReader{name: name, buffer: make([]parquet.Value, 1024)}
	for _, group := range f.RowGroups() {
		r.chunks = append(r.chunks, group.ColumnChunks()[leaf.ColumnIndex])
	}
	return r, nil
}

// read passes the next n values to take, some at a time.
func (r *columnReader) read(n int, take func([]parquet.Value) error) error {
	err := guard(func() error {
		for n > 0 {
			values, err := r.next(n)
			if err != nil {
				return err
			}
			if err := take(values); err != nil {
				return err
			}
			n -= len(values)
		}
		return nil
	})
	if err != nil {
		return fmt.Errorf("column %s is damaged: %w", r.name, err)
	}
	return nil
}

func (r *columnReader) next(most int) ([]parquet.Value, error) {
	for {
		var err error
		switch {
		case r.values != nil:
			var n int
			if n, err = r.values.ReadValues(r.buffer[:min(most, len(r.buffer))]); n > 0 {
				return r.buffer[:n], nil
			}
			parquet.Release(r.page)
			r.values = nil
		case r.pages != nil:
			if r.page, err = r.pages.ReadPage(); err == nil {
				r.values = r.page.Values()
			} else if errors.Is(err, io.EOF) {
				err, r.pages = r.pages.Close(), nil
			}
		case len(r.chunks) > 0:
			r.pages, r.chunks = r.chunks[0].Pages(), r.chunks[1:]
		default:
			return nil, errors.New("it has too few values")
		}
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, err
		}
	}
}

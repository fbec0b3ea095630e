package flows

import (
	"errors"
	"io"
	"time"

	"github.com/parquet-go/parquet-go"
)

// A Series counts the traffic on one link in bins of equal width. Bin i covers
// the times from Start + i·Bin up to the next bin.
type Series struct {
	Start   Time
	Bin     time.Duration
	Bytes   []float64 // IP bytes
	Packets []float64 // nil where the source does not count packets
}

// binStart returns the time at which bin i starts.
func (s *Series) binStart(i int) Time { return s.Start.Add(time.Duration(i) * s.Bin) }

// WriteSeries writes s as a Parquet file with one row a bin.
func WriteSeries(w io.Writer, s *Series) error {
	if s.Bin <= 0 || s.Packets != nil && len(s.Packets) != len(s.Bytes) {
		return errors.New("a series needs a positive bin width, and as many packet counts as byte counts")
	}
	var columns layout
	columns.add("start", parquet.Encoded(parquet.Timestamp(parquet.Nanosecond), &parquet.DeltaBinaryPacked))
	columns.add("bytes", parquet.Leaf(parquet.DoubleType))
	cells := []func(int) parquet.Value{
		func(i int) parquet.Value { return parquet.Int64Value(int64(s.binStart(i))) },
		func(i int) parquet.Value { return parquet.DoubleValue(s.Bytes[i]) },
	}
	if s.Packets != nil {
		columns.add("packets", parquet.Leaf(parquet.DoubleType))
		cells = append(cells, func(i int) parquet.Value { return parquet.DoubleValue(s.Packets[i]) })
	}
	file := columns.newWriter(w)
	var values []parquet.Value
	for c, cell := range cells {
		for first := 0; first < len(s.Bytes); first += BatchRows {
			values = values[:0]
			for i := first; i < min(first+BatchRows, len(s.Bytes)); i++ {
				values = append(values, cell(i))
			}
			if _, err := file.ColumnWriters()[c].WriteRowValues(values); err != nil {
				return err
			}
		}
	}
	return closeWriter(file, label{Content: linkSeries, Span: Span{s.Start, s.binStart(len(s.Bytes))}, BinNanos: int64(s.Bin)})
}

// ReadSeries reads a file that [WriteSeries] wrote.
func ReadSeries(path string) (*Series, error) {
	s := new(Series)
	err := withFile(path, linkSeries, func(f *parquetFile) (err error) {
		if s.Start, s.Bin = f.label.Start, time.Duration(f.label.BinNanos); s.Bin <= 0 {
			return errors.New("has no bin width")
		}
		s.Bytes, err = f.doubles("bytes")
		if _, counted := f.Schema().Lookup("packets"); counted && err == nil {
			s.Packets, err = f.doubles("packets")
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (f *parquetFile) doubles(name string) ([]float64, error) {
	leaf, err := f.leaf(parquet.Double, name)
	if err != nil {
		return nil, err
	}
	return leaf.appendDoubles([]float64{}, int(f.NumRows()))
}

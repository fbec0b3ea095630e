package export

import (
	"errors"
	"io"

	"github.com/apache/arrow/go/v15/arrow/ipc"

	"github.com/flowloom/flowloom/flows"
)

// writeArrow writes the IPC file format, uncompressed so that readers can map it.
func writeArrow(j *job) error {
	file, err := ipc.NewFileWriter(&positionWriter{Writer: j.out}, ipc.WithSchema(flows.Schema()))
	if err != nil {
		return err
	}
	var f flows.Flow
	for batch, err := range j.table {
		if err != nil {
			return err
		}
		for i := range batch.Len() {
			batch.Load(i, &f)
			j.count(&f)
		}
		j.summary.Records += int64(batch.Len())
		if err := file.Write(batch.Record()); err != nil {
			return err
		}
	}
	return file.Close()
}

// A positionWriter lets Arrow's file writer write to a pipe: it seeks only to learn
// where it is.
type positionWriter struct {
	io.Writer
	position int64
}

func (w *positionWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	w.position += int64(n)
	return n, err
}

func (w *positionWriter) Seek(offset int64, whence int) (int64, error) {
	if offset != 0 || whence != io.SeekCurrent {
		return 0, errors.New("cannot seek in a stream")
	}
	return w.position, nil
}

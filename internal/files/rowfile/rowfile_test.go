package rowfile

import (
	"io"
	"path/filepath"
	"strings"
	"testing"

	"github.com/flowloom/flowloom/internal/files/atomicfile"
)

type square struct {
	N      int64 `parquet:"n"`
	Square int64 `parquet:"square"`
}

func writeSquares(t *testing.T, f Format[square], rows int64) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "squares.parquet")
	err := atomicfile.Write(path, func(w io.Writer) error {
		return f.Write(w, func(add func(square) error) error {
			for n := range rows {
				if err := add(square{n, n * n}); err != nil {
					return err
				}
			}
			return nil
		})
	})
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestRowsComeBackInOrder(t *testing.T) {
	format := Format[square]{"squares", 1}
	for _, rows := range []int64{0, batchRows, groupRows + 3} {
		var n int64
		for row, err := range format.Read(writeSquares(t, format, rows)) {
			if err != nil || row != (square{n, n * n}) {
				t.Fatalf("row %d is %v, %v", n, row, err)
			}
			n++
		}
		if n != rows {
			t.Errorf("read %d rows of %d", n, rows)
		}
	}
}

func firstError[T any](f Format[T], path string) string {
	for _, err := range f.Read(path) {
		if err != nil {
			return err.Error()
		}
	}
	return ""
}

func TestOtherFilesAreRefused(t *testing.T) {
	path := writeSquares(t, Format[square]{"squares", 2}, 1)
	for _, c := range []struct{ got, want string }{
		{firstError(Format[square]{"squares", 1}, path), "has version 2, but this release reads up to 1"},
		{firstError(Format[square]{"cubes", 2}, path), "not a table of cubes"},
		{firstError(Format[struct{ Name string }]{"squares", 2}, path), "not a table of squares"},
		{firstError(Format[square]{"squares", 2}, "rowfile.go"), "rowfile.go: not a table of squares"},
	} {
		if !strings.Contains(c.got, c.want) {
			t.Errorf("the error is %q, want %q", c.got, c.want)
		}
	}
}

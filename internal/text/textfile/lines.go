package textfile

import (
	"bufio"
	"errors"
	"io"
	"strings"
)

// MaxLine is the length in bytes of the longest line or row that is read.
const MaxLine = 1 << 20

// Lines reads a text file line by line, through [NewReader], in constant memory.
type Lines struct {
	name  string
	r     *bufio.Reader
	ahead []string // lines that Peek has read and Scan has not
	text  string
	line  int
	read  int   // lines taken from r
	end   error // what follows the lines in ahead
	cut   bool  // the last line of the file has no line end
}

// NewLines returns a reader of r, which messages call name.
func NewLines(name string, r io.Reader) *Lines {
	return &Lines{name: name, r: bufio.NewReaderSize(NewReader(r), 1<<16)}
}

// Scan moves to the next line. When it returns false, check [Lines.Err].
func (l *Lines) Scan() bool {
	if len(l.ahead) > 0 {
		l.text, l.ahead = l.ahead[0], l.ahead[1:]
	} else if text, ok := l.next(); ok {
		l.text = text
	} else {
		return false
	}
	l.line++
	return true
}

// Peek returns up to n of the lines that follow, and leaves them for Scan.
func (l *Lines) Peek(n int) []string {
	for len(l.ahead) < n {
		text, ok := l.next()
		if !ok {
			break
		}
		l.ahead = append(l.ahead, text)
	}
	return l.ahead[:min(n, len(l.ahead))]
}

func (l *Lines) next() (string, bool) {
	if l.end != nil {
		return "", false
	}
	part, err := l.r.ReadSlice('\n')
	text := string(part)
	for errors.Is(err, bufio.ErrBufferFull) && len(text) <= MaxLine {
		part, err = l.r.ReadSlice('\n')
		text += string(part)
	}
	l.read++
	switch {
	case len(text) > MaxLine:
		l.end = Errorf(l.name, l.read, "the line is longer than the limit of %d bytes", MaxLine)
		return "", false
	case err == nil:
		// Files joined with cat keep their byte-order marks.
		return strings.TrimPrefix(text[:len(text)-1], utf8BOM), true
	case errors.Is(err, io.EOF):
		l.end, l.cut = io.EOF, text != ""
		return text, text != ""
	}
	l.end = fileError(l.name, err)
	return "", false
}

// Text returns the current line without its line end.
func (l *Lines) Text() string { return l.text }

// Line returns the number of the current line, from 1.
func (l *Lines) Line() int { return l.line }

// Unterminated reports whether the file ends in the current line, with no line
// end, as a file that was cut short does.
func (l *Lines) Unterminated() bool { return l.cut && len(l.ahead) == 0 }

// Err returns the error that ended Scan, or nil at the end of the file.
func (l *Lines) Err() error {
	if errors.Is(l.end, io.EOF) {
		return nil
	}
	return l.end
}

// Errorf returns an [*Error] at the current line.
func (l *Lines) Errorf(format string, args ...any) error {
	return Errorf(l.name, l.line, format, args...)
}

// Package capture reads the packet records of pcap, pcapng and ERF files in place.
//
// It holds records to no snap length, because real files break theirs, and it
// allocates nothing for a packet.
package capture

import (
	"errors"
	"fmt"
	"io"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/headers"
)

// MaxRecord is the longest packet record. libpcap stops at 256 KiB, and Linux's
// BIG TCP at 512 KiB.
const MaxRecord = 1 << 20

// maxTime, in the year 2116, keeps sums and differences of times within 64 bits.
const maxTime = 1 << 62

// A Record is one captured packet.
type Record struct {
	Time flows.Time
	// Untimed says that the packet has no time between the years 1970 and 2116, and
	// was given that of the packet before it.
	Untimed bool
	headers.Frame
}

// A Reader yields the records of a file.
type Reader interface {
	// Next reads a record, whose data is valid until the next call. It returns
	// io.EOF at the end of the file; any other error is an *Error.
	Next(*Record) error
	// Dropped returns the packets that the capture says it has lost so far.
	Dropped() int64
}

// An Error is a fault at the record that starts at Offset. If the file ends within
// that record, the cause is io.ErrUnexpectedEOF.
type Error struct {
	Offset int64
	Err    error
}

func (e *Error) Error() string { return fmt.Sprintf("offset %d: %v", e.Offset, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

// A Format is a kind of capture file.
type Format string

// The formats.
const (
	PCAP   Format = "pcap"
	PCAPNG Format = "pcapng"
	ERF    Format = "ERF"
)

// Detect returns the format of a file that starts with head, or "". ERF has no
// magic number, so head should hold several records.
func Detect(head []byte) Format {
	switch {
	case len(head) < 4:
		return ""
	case pcapVariantOf(head) != nil:
		return PCAP
	case le.Uint32(head) == sectionBlock:
		return PCAPNG
	case looksLikeERF(head):
		return ERF
	}
	return ""
}

// NewReader returns a reader of r, which has the format that Detect found.
func (f Format) NewReader(r io.Reader) (Reader, error) {
	w := window{r: r}
	switch f {
	case PCAP:
		return newPcapReader(w)
	case PCAPNG:
		return &pcapngReader{window: w}, nil
	}
	return &erfReader{window: w}, nil
}

// windowSize is small enough that what is read stays in the processor's cache.
const windowSize = 1 << 18

// A window is the part of a stream that is in memory.
type window struct {
	r      io.Reader
	buffer []byte
	at     int   // of the first unread byte in the buffer
	base   int64 // the offset of the buffer in the stream
	err    error
}

// has reports whether n bytes are unread, after reading more if need be.
func (w *window) has(n int) bool { return len(w.buffer)-w.at >= n || w.fill(n) }

func (w *window) unread() []byte { return w.buffer[w.at:] }
func (w *window) offset() int64  { return w.base + int64(w.at) }

func (w *window) fill(n int) bool {
	rest := w.unread()
	if n > cap(w.buffer) {
		w.buffer = make([]byte, max(2*n, windowSize))
	}
	w.buffer = append(w.buffer[:0], rest...)
	w.base, w.at = w.offset(), 0
	for len(w.buffer) < n && w.err == nil {
		var read int
		read, w.err = w.r.Read(w.buffer[len(w.buffer):cap(w.buffer)])
		w.buffer = w.buffer[:len(w.buffer)+read]
	}
	return len(w.buffer) >= n
}

// skip passes over n bytes without holding them.
func (w *window) skip(n int64) bool {
	for n > 0 && w.has(1) {
		step := min(n, int64(len(w.unread())))
		w.at, n = w.at+int(step), n-step
	}
	return n == 0
}

// end returns the reason why the record at start could not be read whole.
func (w *window) end(start int64) error {
	if !errors.Is(w.err, io.EOF) {
		return &Error{start, w.err}
	} else if start < w.base+int64(len(w.buffer)) {
		return &Error{start, io.ErrUnexpectedEOF}
	}
	return io.EOF
}

// faultf returns an error at the first unread byte.
func (w *window) faultf(format string, args ...any) error {
	return &Error{w.offset(), fmt.Errorf(format, args...)}
}

func (w *window) tooLong(length uint32) error {
	return w.faultf("a record claims %d bytes, but none is longer than %d: the file is damaged", length, MaxRecord)
}

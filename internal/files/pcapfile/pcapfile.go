// Package pcapfile writes the pcap format with nanosecond times
// (draft-ietf-opsawg-pcap). gopacket's writer would do, but its initialisers add
// milliseconds to every command.
package pcapfile

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"math"
)

// A LinkType says what a packet starts with.
type LinkType uint32

// The link types in use.
const (
	Ethernet LinkType = 1
	RawIP    LinkType = 101
)

// ErrTime is the error for a time that the format cannot hold.
var ErrTime = errors.New("a pcap file holds only times from 1970 to 2106")

// A Writer buffers a capture.
type Writer struct{ out *bufio.Writer }

// NewWriter starts a capture in which no record holds more than snapLength bytes.
func NewWriter(w io.Writer, linkType LinkType, snapLength int) *Writer {
	const magic, version = 0xa1b23c4d, 2 | 4<<16
	file := &Writer{bufio.NewWriterSize(w, 1<<16)}
	file.words(magic, version, 0, 0, uint32(snapLength), uint32(linkType))
	return file
}

// Write adds the first bytes of a packet of the given length.
func (w *Writer) Write(unixNanos int64, captured []byte, length int) error {
	if unixNanos < 0 || unixNanos/1e9 > math.MaxUint32 {
		return ErrTime
	}
	w.words(uint32(unixNanos/1e9), uint32(unixNanos%1e9), uint32(len(captured)), uint32(length))
	_, err := w.out.Write(captured)
	return err
}

// Flush writes what is buffered.
func (w *Writer) Flush() error { return w.out.Flush() }

func (w *Writer) words(words ...uint32) {
	b := w.out.AvailableBuffer()
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, word)
	}
	_, _ = w.out.Write(b) // the next write reports a failure
}

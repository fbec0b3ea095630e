package capture

import (
	"encoding/binary"
	"math/bits"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/headers"
)

var le, be = binary.LittleEndian, binary.BigEndian

// An order is a file's byte order. Unlike a binary.ByteOrder, it is inlined.
type order struct{ big bool }

func (o order) uint16(b []byte) uint16 {
	if o.big {
		return be.Uint16(b)
	}
	return le.Uint16(b)
}

func (o order) uint32(b []byte) uint32 {
	v := le.Uint32(b)
	if o.big {
		return bits.ReverseBytes32(v)
	}
	return v
}

func (o order) uint64(b []byte) uint64 {
	if o.big {
		return be.Uint64(b)
	}
	return le.Uint64(b)
}

const pcapFileHeader = 24

// A pcapVariant is what a pcap file's magic number says.
type pcapVariant struct {
	order
	tickNanos    int64
	recordHeader int
}

func pcapVariantOf(head []byte) *pcapVariant {
	for _, o := range []order{{big: false}, {big: true}} {
		switch o.uint32(head) {
		case 0xa1b2c3d4:
			return &pcapVariant{o, 1000, 16}
		case 0xa1b23c4d:
			return &pcapVariant{o, 1, 16}
		case 0xa1b2cd34: // Kuznetzov's modified format adds an interface, a protocol and a packet type
			return &pcapVariant{o, 1000, 24}
		}
	}
	return nil
}

type pcapReader struct {
	window
	pcapVariant
	link headers.Link
	// Before version 2.3 the two lengths stand in the other order, and files of 2.3
	// come both ways.
	eitherOrder bool
}

func newPcapReader(w window) (Reader, error) {
	if !w.has(pcapFileHeader) {
		return nil, w.end(0)
	}
	head := w.unread()
	r := &pcapReader{window: w, pcapVariant: *pcapVariantOf(head)}
	major, minor := r.uint16(head[4:]), r.uint16(head[6:])
	if major != 2 {
		return nil, w.faultf("pcap version %d.%d is not supported", major, minor)
	}
	r.eitherOrder = minor <= 3
	r.link = headers.Link(r.uint32(head[20:]) & 0xffff) // the upper bits describe the frame check sequence
	if err := r.link.Check(); err != nil {
		return nil, err
	}
	r.at += pcapFileHeader
	return r, nil
}

func (r *pcapReader) Next(record *Record) error {
	if !r.has(r.recordHeader) {
		return r.end(r.offset())
	}
	head := r.unread()[:16]
	captured, wire := r.uint32(head[8:]), r.uint32(head[12:])
	if r.eitherOrder && captured > wire {
		captured, wire = wire, captured
	}
	if captured > MaxRecord {
		return r.tooLong(captured)
	}
	record.Time = flows.Time(int64(r.uint32(head))*1e9 + int64(r.uint32(head[4:]))*r.tickNanos)
	size := r.recordHeader + int(captured)
	if !r.has(size) {
		return r.end(r.offset())
	}
	record.Link, record.Wire, record.Data = r.link, wire, r.unread()[r.recordHeader:size]
	r.at += size
	return nil
}

// Dropped returns 0: the format has no place for it.
func (*pcapReader) Dropped() int64 { return 0 }

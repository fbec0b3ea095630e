package capture

import (
	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest/internal/headers"
)

// Sizes and record types of Endace's Extensible Record Format.
const (
	erfHeader    = 16
	erfExtension = 8
	erfMore      = 0x80 // in the type or an extension header: an extension header follows

	erfMetadata = 27
	erfPadding  = 48
)

// erfPayload returns the link type of a record type, and the bytes before its frame.
func erfPayload(kind byte) (link headers.Link, before int) {
	switch kind {
	case 1, 10, 15, 19: // packet over SONET: plain, coloured, DSM, hashed
		return headers.CiscoHDLC, 0
	case 5, 17: // multi-channel HDLC
		return headers.CiscoHDLC, 4
	case 2, 11, 16, 20: // Ethernet, after an offset and a pad byte
		return headers.Ethernet, 2
	case 3, 4: // an ATM cell or AAL5 frame, after the cell header
		return headers.ATM, 4
	case 7, 9: // the same, multi-channel
		return headers.ATM, 8
	case 22, 23:
		return headers.RawIP, 0
	}
	return headers.ERFType + headers.Link(kind), 0
}

// countsLoss reports whether a record type has a loss counter. The coloured types use its place.
func countsLoss(kind byte) bool { return kind <= 9 || kind == 22 || kind == 23 }

// looksLikeERF reports whether head starts with a chain of records that have known
// types and are less than a year apart. A file with a single record must end with it.
func looksLikeERF(head []byte) bool {
	const enough, year = 4, 365 * 24 * 3600
	records, previous := 0, int64(0)
	for ; len(head) >= erfHeader && records < enough; records++ {
		kind, length, seconds := head[8]&^erfMore, int(be.Uint16(head[10:])), int64(le.Uint32(head[4:]))
		if kind == 0 || kind > erfMetadata && kind != erfPadding || length < erfHeader {
			return false
		}
		if kind != erfPadding {
			if previous != 0 && max(seconds-previous, previous-seconds) > year {
				return false
			}
			previous = seconds
		}
		if length > len(head) {
			return records > 0 && head[10] < '\t' // a length that text cannot spell
		}
		head = head[length:]
	}
	return records > 1 || records == 1 && len(head) == 0
}

type erfReader struct {
	window
	dropped int64
}

func (r *erfReader) Dropped() int64 { return r.dropped }

func (r *erfReader) Next(record *Record) error {
	for {
		if !r.has(erfHeader) {
			return r.end(r.offset())
		}
		length := int(be.Uint16(r.unread()[10:]))
		if length < erfHeader {
			return r.faultf("an ERF record claims %d bytes, less than its header: the file is damaged", length)
		} else if !r.has(length) {
			return r.end(r.offset())
		}
		head, data := r.unread()[:erfHeader], r.unread()[erfHeader:length]
		r.at += length
		kind := head[8] &^ erfMore
		if kind == erfPadding || kind == erfMetadata {
			continue
		}
		if countsLoss(kind) {
			r.dropped += int64(be.Uint16(head[12:]))
		}
		for more := head[8]; more&erfMore != 0 && len(data) > 0; data = data[min(erfExtension, len(data)):] {
			more = data[0]
		}
		link, before := erfPayload(kind)
		data, record.Link, record.Wire = data[min(before, len(data)):], link, uint32(be.Uint16(head[14:]))
		record.Data = data[:min(len(data), int(record.Wire))] // records are padded to 8 bytes
		if link == headers.Ethernet {
			record.Wire -= min(record.Wire, 4) // the frame check sequence
		}
		// Seconds in fixed point, with 32 bits of fraction.
		record.Time = flows.Time(uint64(le.Uint32(head[4:]))*1e9 + (uint64(le.Uint32(head))*1e9+1<<31)>>32)
		return nil
	}
}

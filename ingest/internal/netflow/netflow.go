// Package netflow decodes the messages of NetFlow version 5, version 9 (RFC 3954) and
// IPFIX (RFC 7011).
package netflow

import (
	"encoding/binary"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/flowloom/flowloom/flows"
)

var be = binary.BigEndian

// The versions, and the lengths of their headers.
const (
	version5, header5, record5 = 5, 24, 48
	version9, header9          = 9, 20
	versionIPFIX               = 10
	setHeader                  = 4
)

// HeaderIPFIX is the length of an IPFIX message's header.
const HeaderIPFIX = 16

// A Record is one direction of a flow, or both if the exporter follows RFC 5103.
type Record struct {
	flows.Flow
	Exporter Exporter
	Sampling int64 // the N of 1 packet in N, or 0 if it is not stated
}

// An Exporter is a device and one of its observation domains.
type Exporter struct {
	Address netip.Addr
	Domain  uint32
}

// A Decoder keeps the templates of the exporters that it has heard from. The zero value is ready.
type Decoder struct {
	// Unreadable counts the sets of records that came before their template.
	Unreadable int64
	// NotFlows counts the records that have no addresses or no packets, other than options.
	NotFlows int64

	exporters map[Exporter]*exporter
	fields    int // in all templates
}

var errShort = errors.New("the message is shorter than its header says")

// IsMessage reports whether b is exactly one whole message.
func IsMessage(b []byte) bool {
	if len(b) < HeaderIPFIX+setHeader {
		return false
	}
	switch count := int(be.Uint16(b[2:])); be.Uint16(b) {
	case version5:
		return len(b) == header5+count*record5
	case version9:
		return len(b) > header9 && setsFill(b[header9:])
	case versionIPFIX:
		return len(b) == count && setsFill(b[HeaderIPFIX:])
	}
	return false
}

func setsFill(b []byte) bool {
	for len(b) >= setHeader {
		id, length := be.Uint16(b), int(be.Uint16(b[2:]))
		if id > optionsIPFIX && id < firstTemplate || length < setHeader || length > len(b) {
			return false
		}
		b = b[length:]
	}
	return len(b) == 0
}

// IPFIXLength returns the length of the IPFIX message that b starts with, or 0 if it starts with none.
func IPFIXLength(b []byte) int {
	if len(b) < setHeader || be.Uint16(b) != versionIPFIX || be.Uint16(b[2:]) < HeaderIPFIX {
		return 0
	}
	return int(be.Uint16(b[2:]))
}

// Decode calls visit with each flow record of a message from a device. The record is valid
// only during the call.
func (d *Decoder) Decode(from netip.Addr, b []byte, visit func(*Record) error) error {
	if len(b) < HeaderIPFIX {
		return errShort
	}
	switch version := be.Uint16(b); {
	case version == version5:
		return decode5(from, b, visit)
	case version == version9 && len(b) >= header9:
		sent := flows.Time(be.Uint32(b[8:])) * 1e9
		return d.decodeSets(message{Exporter{from, be.Uint32(b[16:])}, sent, be.Uint32(b[4:]), false}, b[header9:], visit)
	case version == versionIPFIX:
		return d.decodeSets(message{Exporter{from, be.Uint32(b[12:])}, flows.Time(be.Uint32(b[4:])) * 1e9, 0, true}, b[HeaderIPFIX:], visit)
	default:
		return fmt.Errorf("version %d is not NetFlow 5, NetFlow 9 or IPFIX", version)
	}
}

// byUptime returns the time of a reading of an exporter's clock of milliseconds, which showed
// uptime at the time sent. The clock wraps after 49.7 days.
func byUptime(sent flows.Time, uptime, reading uint32) flows.Time {
	return sent.Add(-time.Duration(int32(uptime-reading)) * time.Millisecond)
}

func decode5(from netip.Addr, b []byte, visit func(*Record) error) error {
	if len(b) < header5 || len(b) < header5+int(be.Uint16(b[2:]))*record5 {
		return errShort
	}
	const samplingInterval = 1<<14 - 1
	uptime, sent := be.Uint32(b[4:]), flows.Time(be.Uint32(b[8:]))*1e9+flows.Time(be.Uint32(b[12:]))
	for i := range int(be.Uint16(b[2:])) {
		v := b[header5+i*record5:]
		r := Record{Exporter: Exporter{from, uint32(be.Uint16(b[20:]))}, Sampling: int64(be.Uint16(b[22:]) & samplingInterval)}
		r.SrcIP, r.DstIP = netip.AddrFrom4([4]byte(v)), netip.AddrFrom4([4]byte(v[4:]))
		r.Packets, r.Bytes = int64(be.Uint32(v[16:])), int64(be.Uint32(v[20:]))
		r.Start = byUptime(sent, uptime, be.Uint32(v[24:]))
		r.Duration = max(byUptime(sent, uptime, be.Uint32(v[28:])).Sub(r.Start), 0)
		r.SrcPort, r.DstPort, r.Flags, r.Proto = be.Uint16(v[32:]), be.Uint16(v[34:]), flows.TCPFlags(v[37]), v[38]
		if err := visit(&r); err != nil {
			return err
		}
	}
	return nil
}

package export

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/flowloom/flowloom/flows"
)

// An uptime is the clock of a NetFlow exporter, which dates a record by the
// milliseconds since it booted. All fields are milliseconds since 1970.
type uptime struct {
	boot int64 // a whole second
	now  int64 // a whole second, and not before the end of any record since the boot
}

const (
	// maxUptime keeps clear of the sign bit, and of collectors' guesses about wrapping.
	maxUptime = math.MaxInt32 - 1000
	// longestRecord is 6 days, and leaves room on both sides for flows out of order.
	longestRecord = maxUptime / 4 * time.Millisecond
)

func (u *uptime) holds(d oneWay) bool {
	return milliseconds(d.start) >= u.boot && milliseconds(d.end)-u.boot <= maxUptime
}

// reboot restarts the clock so that it holds d. It is how a table longer than 24 days
// is written without letting the clock wrap.
func (u *uptime) reboot(d oneWay) {
	u.boot = max(milliseconds(d.start)-longestRecord.Milliseconds(), 0) / 1000 * 1000
	u.now = u.boot
}

// appendTimes appends the first and last uptime of d, and moves the clock past them.
func (u *uptime) appendTimes(b []byte, d oneWay) []byte {
	u.now = max(u.now, ceilDiv(milliseconds(d.end), 1000)*1000)
	b = binary.BigEndian.AppendUint32(b, uint32(milliseconds(d.start)-u.boot))
	return binary.BigEndian.AppendUint32(b, uint32(milliseconds(d.end)-u.boot))
}

// putHeader fills the twelve bytes that versions 5 and 9 start with.
func (u *uptime) putHeader(message []byte, version uint16, count int) {
	binary.BigEndian.PutUint16(message, version)
	binary.BigEndian.PutUint16(message[2:], uint16(count))
	binary.BigEndian.PutUint32(message[4:], uint32(u.now-u.boot))
	binary.BigEndian.PutUint32(message[8:], uint32(u.now/1000))
}

// The layout of version 5, from Cisco's "NetFlow Export Datagram Format".
const (
	netFlow5Header = 24
	netFlow5Record = 48
	netFlow5Most   = 30 // records in a datagram
)

type netFlow5 struct {
	emit    emitter
	most    int
	clock   uptime
	message []byte
	records int
	sent    uint32 // the sequence number, which is meant to wrap
}

func newNetFlow5(size int, emit emitter) messageEncoder {
	return &netFlow5{
		emit: emit, most: min((size-netFlow5Header)/netFlow5Record, netFlow5Most),
		message: make([]byte, netFlow5Header, size),
	}
}

func (*netFlow5) pieces(f *flows.Flow, d oneWay) (int64, error) {
	if !f.SrcIP.Is4() || !f.DstIP.Is4() {
		return 0, refuse(f, IPVersionLimit, "NetFlow v5 holds only IPv4 addresses")
	}
	return d.piecesFor(math.MaxUint32, longestRecord), nil
}

func (e *netFlow5) add(d oneWay) error {
	if e.records == e.most || !e.clock.holds(d) {
		if err := e.flush(); err != nil {
			return err
		}
	}
	if !e.clock.holds(d) {
		e.clock.reboot(d)
	}
	b := appendAddresses(e.message, d)
	b = append(b, make([]byte, 8)...) // next hop, interfaces
	b = binary.BigEndian.AppendUint32(b, uint32(d.packets))
	b = binary.BigEndian.AppendUint32(b, uint32(d.bytes))
	b = appendPorts(e.clock.appendTimes(b, d), d)
	b = append(b, 0, byte(d.flags), d.proto)
	b = append(b, make([]byte, 9)...) // type of service, AS numbers, masks, padding
	e.message, e.records = b, e.records+1
	return nil
}

func (e *netFlow5) flush() error {
	if e.records == 0 {
		return nil
	}
	message, records := e.message, e.records
	e.clock.putHeader(message, 5, records)
	binary.BigEndian.PutUint32(message[16:], e.sent)
	e.message, e.records, e.sent = message[:netFlow5Header], 0, e.sent+uint32(records)
	return e.emit(message, records, time.UnixMilli(e.clock.now))
}

func appendAddresses(b []byte, d oneWay) []byte {
	src, dst := d.src.Addr().As16(), d.dst.Addr().As16()
	if d.src.Addr().Is4() {
		return append(append(b, src[12:]...), dst[12:]...)
	}
	return append(append(b, src[:]...), dst[:]...)
}

func appendPorts(b []byte, d oneWay) []byte {
	return binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(b, d.src.Port()), d.dst.Port())
}

package export

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/flowloom/flowloom/flows"
)

// Information elements, numbered alike in NetFlow v9 (RFC 3954) and IPFIX (RFC 7012).
const (
	octetDeltaCount          = 1
	packetDeltaCount         = 2
	protocolIdentifier       = 4
	tcpControlBits           = 6
	sourceTransportPort      = 7
	sourceIPv4Address        = 8
	destinationTransportPort = 11
	destinationIPv4Address   = 12
	flowEndSysUpTime         = 21
	flowStartSysUpTime       = 22
	sourceIPv6Address        = 27
	destinationIPv6Address   = 28
	flowStartMilliseconds    = 152
	flowEndMilliseconds      = 153
)

const (
	ipv4Template = 256
	ipv6Template = 257
	// templateEvery is the number of messages after which the templates come again, for
	// a collector that lost them or started late.
	templateEvery = 32
	// roomForRecord is the largest record with a set's header and two sets' padding.
	roomForRecord = 70 + 4 + 2*3
)

// A templated encodes IPFIX (RFC 7011) or NetFlow v9, its parent. They differ in the
// header, the template set's number, and the clock.
type templated struct {
	isIPFIX bool
	size    int
	emit    emitter
	clock   uptime

	message   []byte
	set       int    // where the open set starts in message, or 0
	setID     uint16 // of the open set
	records   int    // data records in message
	templates int    // template records in message
	// The sequence numbers, which are meant to wrap.
	sentRecords, sentMessages uint32
}

func newIPFIX(size int, emit emitter) messageEncoder {
	return &templated{isIPFIX: true, size: size, emit: emit}
}

func newNetFlow9(size int, emit emitter) messageEncoder { return &templated{size: size, emit: emit} }

func (e *templated) pieces(f *flows.Flow, d oneWay) (int64, error) {
	switch {
	case f.SrcIP.Is4() != f.DstIP.Is4():
		return 0, refuse(f, IPVersionLimit, "its addresses are of different IP versions")
	case e.isIPFIX:
		return 1, nil
	}
	return d.piecesFor(math.MaxInt64, longestRecord), nil
}

func (e *templated) add(d oneWay) error {
	reboot := !e.isIPFIX && !e.clock.holds(d)
	if e.records > 0 && (reboot || len(e.message)+roomForRecord > e.size) {
		if err := e.flush(); err != nil {
			return err
		}
	}
	if reboot {
		e.clock.reboot(d)
	}
	if len(e.message) == 0 {
		e.startMessage()
	}
	if d.src.Addr().Is4() {
		e.enterSet(ipv4Template)
	} else {
		e.enterSet(ipv6Template)
	}
	b := appendPorts(appendAddresses(e.message, d), d)
	b = append(b, d.proto, byte(d.flags))
	b = binary.BigEndian.AppendUint64(b, uint64(d.packets))
	b = binary.BigEndian.AppendUint64(b, uint64(d.bytes))
	if e.isIPFIX {
		b = binary.BigEndian.AppendUint64(b, uint64(milliseconds(d.start)))
		b = binary.BigEndian.AppendUint64(b, uint64(milliseconds(d.end)))
		e.clock.now = max(e.clock.now, ceilDiv(milliseconds(d.end), 1000)*1000)
	} else {
		b = e.clock.appendTimes(b, d)
	}
	e.message = b
	e.records++
	return nil
}

// startMessage leaves room for the header, and adds the templates if they are due.
func (e *templated) startMessage() {
	header, templateSet := 20, uint16(0)
	times := []uint16{flowStartSysUpTime, 4, flowEndSysUpTime, 4}
	if e.isIPFIX {
		header, templateSet = 16, 2
		times = []uint16{flowStartMilliseconds, 8, flowEndMilliseconds, 8}
	}
	e.message = append(e.message, make([]byte, header)...)
	if e.sentMessages%templateEvery != 0 {
		return
	}
	e.enterSet(templateSet)
	for _, words := range [][]uint16{
		{ipv4Template, 0, sourceIPv4Address, 4, destinationIPv4Address, 4},
		{ipv6Template, 0, sourceIPv6Address, 16, destinationIPv6Address, 16},
	} {
		words = append(words, sourceTransportPort, 2, destinationTransportPort, 2,
			protocolIdentifier, 1, tcpControlBits, 1, packetDeltaCount, 8, octetDeltaCount, 8)
		words = append(words, times...)
		words[1] = uint16(len(words)/2 - 1) // the number of fields
		for _, word := range words {
			e.message = binary.BigEndian.AppendUint16(e.message, word)
		}
		e.templates++
	}
}

func (e *templated) enterSet(id uint16) {
	if e.set != 0 && e.setID == id {
		return
	}
	e.closeSet()
	e.set, e.setID = len(e.message), id
	e.message = append(binary.BigEndian.AppendUint16(e.message, id), 0, 0)
}

func (e *templated) closeSet() {
	if e.set == 0 {
		return
	}
	e.message = append(e.message, make([]byte, -len(e.message)&3)...)
	binary.BigEndian.PutUint16(e.message[e.set+2:], uint16(len(e.message)-e.set))
	e.set = 0
}

func (e *templated) flush() error {
	if len(e.message) == 0 {
		if e.sentMessages > 0 {
			return nil
		}
		e.startMessage() // a file of no flows still has its templates
	}
	e.closeSet()
	message, records := e.message, e.records
	if e.isIPFIX {
		binary.BigEndian.PutUint16(message, 10)
		binary.BigEndian.PutUint16(message[2:], uint16(len(message)))
		binary.BigEndian.PutUint32(message[4:], uint32(e.clock.now/1000))
		binary.BigEndian.PutUint32(message[8:], e.sentRecords)
	} else {
		e.clock.putHeader(message, 9, records+e.templates)
		binary.BigEndian.PutUint32(message[12:], e.sentMessages)
	}
	e.message, e.records, e.templates = message[:0], 0, 0
	e.sentRecords, e.sentMessages = e.sentRecords+uint32(records), e.sentMessages+1
	return e.emit(message, records, time.UnixMilli(e.clock.now))
}

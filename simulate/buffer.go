package simulate

import "slices"

// The buffer of a link that gives none.
const (
	defaultBufferMS      = 100
	defaultBufferPackets = 50 // at least
)

// Buffer returns how many packets may wait at the link. A time counts in full packets,
// and a link that gives no size holds 100 ms of them, and at least 50. A size in bytes
// leaves their number free, but for what the bytes can hold.
func (l *Link) Buffer(packetBytes int) (packets int) {
	inTime := func(ms float64) int { return int(min(ms/1e3*(l.Mbps*1e6/8)/float64(packetBytes), maxPackets)) }
	switch {
	case l.BufferPackets > 0:
		return l.BufferPackets
	case l.BufferBytes > 0:
		return int(min(l.BufferBytes, maxPackets))
	case l.BufferMS > 0:
		return max(inTime(l.BufferMS), 1)
	}
	return max(inTime(defaultBufferMS), defaultBufferPackets)
}

func checkBuffer(c *checker, packets int, ms float64, bytes int64) {
	c.between("buffer_packets", float64(packets), 0, maxPackets)
	c.between("buffer_ms", ms, 0, maxDelayMS)
	c.between("buffer_bytes", float64(bytes), 0, maxFlowBytes)
	given := slices.DeleteFunc([]bool{packets > 0, ms > 0, bytes > 0}, func(isGiven bool) bool { return !isGiven })
	c.require(len(given) <= 1, "give only one of buffer_packets, buffer_ms and buffer_bytes")
}

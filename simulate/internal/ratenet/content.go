package ratenet

// The content of a queue is its bytes in order, in layers of one packet size. A buffer
// counts packets, and a run of ACKs keeps its many slots until it reaches the head.
type content struct {
	layers         []layer // from first on
	first          int
	bytes, packets float64
}

type layer struct {
	bytes, perByte float64
}

// sameSize is the ratio within which packet sizes share a layer.
const sameSize = 1.01

// push adds bytes at the tail, with so many packets in a byte.
func (c *content) push(bytes, perByte float64) {
	c.bytes += bytes
	if n := len(c.layers); n > 0 {
		if tail := &c.layers[n-1]; perByte < tail.perByte*sameSize && tail.perByte < perByte*sameSize {
			tail.bytes += bytes
			c.packets += bytes * tail.perByte
			return
		}
	}
	if c.first > len(c.layers)/2 {
		c.layers, c.first = c.layers[:copy(c.layers, c.layers[c.first:])], 0
	}
	c.layers = append(c.layers, layer{bytes, perByte})
	c.packets += bytes * perByte
}

// keep removes bytes from the head until so many are left, and returns the packets
// in a byte of those: otherwise, if nothing was ever pushed.
func (c *content) keep(bytes, otherwise float64) (perByte float64) {
	if len(c.layers) == 0 {
		return otherwise
	}
	for ; c.first < len(c.layers)-1; c.first++ {
		head := &c.layers[c.first]
		gone := Later(Earlier(c.bytes-bytes, head.bytes), 0)
		head.bytes, c.bytes, c.packets = head.bytes-gone, c.bytes-gone, c.packets-gone*head.perByte
		if head.bytes > 0 && bytes > 1 {
			return c.packets / c.bytes
		}
		c.bytes, c.packets = c.bytes-head.bytes, c.packets-head.bytes*head.perByte
	}
	tail := &c.layers[c.first]
	tail.bytes, c.bytes, c.packets = bytes, bytes, bytes*tail.perByte
	return tail.perByte
}

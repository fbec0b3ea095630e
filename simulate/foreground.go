package simulate

// A Foreground flow runs packet by packet over any engine's background. It is a
// TCP file transfer if it has Bytes, and a constant-rate stream if it has Mbps.
type Foreground struct {
	Src         string  `json:"src"`
	Dst         string  `json:"dst"`
	StartS      float64 `json:"start_s,omitempty"`
	Bytes       int64   `json:"bytes,omitempty"`
	Mbps        float64 `json:"mbps,omitempty"`
	PacketBytes int     `json:"packet_bytes,omitempty"` // of a stream; 0 takes the length of a full TCP packet
	StopS       float64 `json:"stop_s,omitempty"`       // of a stream
	// Transfers is how many times the file is sent, each time over a new
	// connection that opens when the last one finishes. 0 stands for 1.
	Transfers int     `json:"transfers,omitempty"`
	Variant   Variant `json:"variant,omitempty"` // of a transfer; "" takes the scenario's
}

// ForegroundResult describes one transfer over its lifetime, or one stream over
// the part of the measurement in which it is on.
type ForegroundResult struct {
	Entry          int      `json:"entry"`
	Src            string   `json:"src"`
	Dst            string   `json:"dst"`
	StartS         float64  `json:"start_s"`
	ThroughputMbps float64  `json:"throughput_mbps"`        // a transfer's acknowledged payload; a stream's delivered packets
	CompletionS    *float64 `json:"completion_s,omitempty"` // nil unless a transfer finished
	MeanDelayMS    float64  `json:"mean_delay_ms"`          // one way
	JitterMS       float64  `json:"jitter_ms"`              // mean change of delay from one packet to the next
	LossRate       float64  `json:"loss_rate"`
}

const maxTransfers = 1e6

func (f *Foreground) check(c *checker) {
	c.route(f.Src, f.Dst)
	c.period(f.StartS, f.StopS)
	c.between("bytes", float64(f.Bytes), 0, maxFlowBytes)
	c.between("mbps", f.Mbps, 0, maxMbps)
	c.between("packet_bytes", float64(f.PacketBytes), 0, maxPacketBytes)
	c.require((f.Bytes > 0) != (f.Mbps > 0), "give either bytes, for a transfer, or mbps, for a stream")
	c.between("transfers", float64(f.Transfers), 0, maxTransfers)
	if f.Bytes > 0 {
		c.require(f.PacketBytes == 0 && f.StopS == 0, "packet_bytes and stop_s are for a stream, which has mbps and no bytes")
	} else {
		c.require(f.Transfers == 0 && f.Variant == "", "transfers and variant are for a transfer, which has bytes and no mbps")
	}
	if f.Variant != "" {
		f.Variant.check(c)
	}
}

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
}

// ForegroundResult describes one foreground flow.
type ForegroundResult struct {
	Entry          int      `json:"entry"`
	Src            string   `json:"src"`
	Dst            string   `json:"dst"`
	ThroughputMbps float64  `json:"throughput_mbps"`
	CompletionS    *float64 `json:"completion_s,omitempty"` // nil unless a transfer finished
	MeanDelayMS    float64  `json:"mean_delay_ms"`          // one way
	JitterMS       float64  `json:"jitter_ms"`
	LossRate       float64  `json:"loss_rate"`
}

func (f *Foreground) check(c *checker) {
	c.route(f.Src, f.Dst)
	c.period(f.StartS, f.StopS)
	c.between("bytes", float64(f.Bytes), 0, maxFlowBytes)
	c.between("mbps", f.Mbps, 0, maxMbps)
	c.between("packet_bytes", float64(f.PacketBytes), 0, maxPacketBytes)
	c.require((f.Bytes > 0) != (f.Mbps > 0), "give either bytes, for a transfer, or mbps, for a stream")
}

package simulate

// A Probe asks for statistics of the gaps between the packets that reach one
// link's queue (Malik and Killat, section IV-A).
type Probe Ends

// ProbeResult describes the gaps between arrivals during the measurement.
type ProbeResult struct {
	Ends
	Packets int64   `json:"packets"`
	Mbps    float64 `json:"mbps"` // mean packet size over mean gap
	CV      float64 `json:"cv"`   // the gaps' standard deviation over their mean
	// Hurst is the wavelet estimate over seven coarse octaves, the highest of
	// which has about 16 coefficients. It is nil for fewer than 2048 gaps.
	Hurst *float64 `json:"hurst,omitempty"`
	// Autocorrelation[i] is that of gaps 4^i packets apart.
	Autocorrelation []float64 `json:"autocorrelation"`
}

func (p *Probe) check(c *checker) {
	from, knownFrom := c.nodes[p.From]
	to, knownTo := c.nodes[p.To]
	for _, link := range c.graph.Links {
		if knownFrom && knownTo && link.From == from && link.To == to {
			c.require(c.entry < maxProbes, "a scenario holds at most 64 probes")
			return
		}
	}
	c.fail("there is no link from %q to %q", p.From, p.To)
}

const maxProbes = 64

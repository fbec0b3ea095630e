package simulate

import "cmp"

// WebUsers is a population of users who fetch pages from one server (Malik and
// Killat, "A Light Weight Traffic Source for Web Traffic Simulation", section II).
// Each thinks for an exponential time, fetches a page over one connection, and
// thinks again. A page is a geometric number of objects, whose sizes have a
// truncated power tail. Settings left at 0 take the paper's values.
type WebUsers struct {
	Src   string `json:"src"` // the server
	Dst   string `json:"dst"`
	Users int    `json:"users"`

	MeanThinkS      float64 `json:"mean_think_s,omitempty"`      // 40
	MeanObjects     float64 `json:"mean_objects,omitempty"`      // 6
	MeanObjectBytes float64 `json:"mean_object_bytes,omitempty"` // 10,000
	MaxObjectBytes  float64 `json:"max_object_bytes,omitempty"`  // 100,000,000
	Shape           float64 `json:"shape,omitempty"`             // of the tail: 1.5

	// Pilot users keep real TCP under the lwts engine.
	Pilot bool `json:"pilot,omitempty"`
}

// WithDefaults returns w with the paper's values in place of zeros.
func (w WebUsers) WithDefaults() WebUsers {
	w.MeanThinkS, w.MeanObjects, w.Shape = cmp.Or(w.MeanThinkS, 40), cmp.Or(w.MeanObjects, 6), cmp.Or(w.Shape, 1.5)
	w.MeanObjectBytes, w.MaxObjectBytes = cmp.Or(w.MeanObjectBytes, 1e4), cmp.Or(w.MaxObjectBytes, 1e8)
	return w
}

// WebResult describes one entry of Scenario.Web.
type WebResult struct {
	Entry       int     `json:"entry"`
	GoodputMbps float64 `json:"goodput_mbps"`
	// ExpectedMbps is the paper's equation 8: the goodput if no packet waits or is lost.
	ExpectedMbps float64 `json:"expected_mbps"`
	Pages        int64   `json:"pages"`       // begun after the warm-up, and finished
	MeanPageS    float64 `json:"mean_page_s"` // of those
}

// LWTSOptions are the settings of the lwts engine.
type LWTSOptions struct {
	// SourceMbps is the paper's r, the rate at which a source sends a window. With
	// 0 a source sends short bursts at the rate of the slowest link on the way, as
	// ACKs would pace it.
	SourceMbps float64 `json:"source_mbps,omitempty"`
	// Printed runs Pseudo-TCP as the paper has it: no handshake, a first window of
	// one packet that doubles whatever the ACK policy, an exponential pause between
	// windows, and twice the one-way delay for the round trip and the timeout.
	Printed bool `json:"printed,omitempty"`
}

func (w *WebUsers) check(c *checker) {
	c.route(w.Src, w.Dst)
	c.between("users", float64(w.Users), 1, maxConnections)
	full := w.WithDefaults()
	c.between("mean_think_s", full.MeanThinkS, 0.01, maxDurationS)
	c.between("mean_objects", full.MeanObjects, 1, 1e4)
	c.between("mean_object_bytes", full.MeanObjectBytes, 1, 1e9)
	c.between("max_object_bytes", full.MaxObjectBytes, 2*full.MeanObjectBytes, 1e12)
	c.between("shape", full.Shape, 1.001, 10)
}

func (o *LWTSOptions) check(c *checker) {
	if o.SourceMbps != 0 {
		c.between("source_mbps", o.SourceMbps, minMbps, maxMbps)
	}
}

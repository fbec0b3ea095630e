package features

import "net/netip"

// Counts are the four features of a host. Bytes are IP bytes.
type Counts struct {
	Flows         int64 `json:"flows" parquet:"flows"`
	Peers         int64 `json:"peers" parquet:"peers"`
	SentBytes     int64 `json:"sent_bytes" parquet:"sent_bytes"`
	ReceivedBytes int64 `json:"received_bytes" parquet:"received_bytes"`
}

func (c *Counts) add(d Counts, sign int64) {
	c.Flows += sign * d.Flows
	c.Peers += sign * d.Peers
	c.SentBytes += sign * d.SentBytes
	c.ReceivedBytes += sign * d.ReceivedBytes
}

// A Host is what a trace shows of one address.
type Host struct {
	Addr netip.Addr
	Counts
	// Probed is the part of Counts that is due to probes of this host. Its Peers
	// did nothing else with the host.
	Probed Counts
	// Probes is the number of probes that the host sent, and Targets the number of
	// addresses and ports that they went to, counting up to 64 ports an address.
	Probes, Targets int64
}

func (h *Host) add(part *Host) {
	h.Counts.add(part.Counts, 1)
	h.Probed.add(part.Probed, 1)
	h.Probes += part.Probes
	h.Targets += part.Targets
}

// Scanner reports whether the host probed 32 targets or more, and did little else:
// at least four in five of its flows are probes.
func (h *Host) Scanner() bool {
	return h.Targets >= 32 && 5*h.Probes >= 4*(h.Flows-h.Probed.Flows)
}

// mostTries is how often a scanner tries one address, on average, at most.
const mostTries = 8

// Behaviour returns the counts by which the host is clustered: those without the
// probes it received. The result is false for the hosts that form the scan class
// instead: scanners, and addresses that were only ever probed, a few times by each peer.
func (h *Host) Behaviour() (Counts, bool) {
	own := h.Counts
	own.add(h.Probed, -1)
	if own.Flows == 0 && h.Flows > mostTries*h.Peers {
		return h.Counts, true // a collector of logs, say, which never replies
	}
	return own, own.Flows > 0 && !h.Scanner()
}

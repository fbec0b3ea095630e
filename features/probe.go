package features

import "github.com/flowloom/flowloom/flows"

const (
	maxProbePackets = 3   // a first try and two more
	maxSYNBytes     = 80  // IPv6 and TCP headers with options
	maxProbeBytes   = 200 // of a datagram
	portDNS         = 53
	firstUserPort   = 1024
)

// IsProbe reports whether a flow is an attempt at contact that came to nothing: at
// most three small packets, which for TCP never complete the handshake and for UDP
// or ICMP get no reply. Datagrams from a well-known port or to DNS are not probes,
// because on a link seen in one direction that is how every lookup appears.
func IsProbe(f *flows.Flow) bool {
	if f.Packets < 1 || f.Packets > maxProbePackets {
		return false
	}
	unanswered := f.RevPackets == 0 && f.RevBytes == 0
	switch f.Proto {
	case flows.TCP:
		bare := f.Bytes <= f.Packets*maxSYNBytes
		if f.Flags == 0 { // a flow log without flags
			return bare && unanswered
		}
		return bare && f.Flags&(flows.SYN|flows.ACK) == flows.SYN && f.RevBytes <= f.RevPackets*maxSYNBytes
	case flows.UDP:
		return unanswered && f.Bytes <= f.Packets*maxProbeBytes && f.SrcPort >= firstUserPort && f.DstPort != portDNS
	case flows.ICMP, flows.ICMPv6:
		return unanswered && f.Bytes <= f.Packets*maxProbeBytes
	}
	return false
}

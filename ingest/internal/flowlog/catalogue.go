package flowlog

import "github.com/flowloom/flowloom/internal/text/textfile"

// This file is the formats that need no code of their own: each is a row of data for readRecord.

// A layer says what a log's counts of bytes hold.
type layer uint8

const (
	ipLayer      layer = iota
	frameLayer         // Ethernet frames
	payloadLayer       // transport payload, with the transport headers in columns of their own
)

// recordNeeds returns what readRecord needs: the addresses, the protocol, the counts, any more that
// are given, and two of the start, the end and the duration.
func recordNeeds(more ...column) [][]column {
	return append(each(append([]column{srcIP, dstIP, proto, packets, octets}, more...)...), []column{start, end}, []column{duration, end}, []column{start, duration})
}

func catalogue() []format {
	all := []format{
		{name: "nfdump JSON", kind: Piece, needs: recordNeeds(), portsMayLack: true, names: columns{
			start: "first|t_first", end: "last|t_last", srcIP: "src4_addr|src6_addr", dstIP: "dst4_addr|dst6_addr", srcPort: "src_port", dstPort: "dst_port", proto: "proto",
			packets: "in_packets", octets: "in_bytes", revPackets: "out_packets", revOctets: "out_bytes", flags: "tcp_flags", exporter: "ip4_router|ip6_router",
		}},
		{name: "Suricata EVE", layer: frameLayer, needs: recordNeeds(), portsMayLack: true, names: columns{
			start: "flow.start", end: "flow.end", srcIP: "src_ip", dstIP: "dest_ip", srcPort: "src_port", dstPort: "dest_port", proto: "proto",
			packets: "flow.pkts_toserver", octets: "flow.bytes_toserver", revPackets: "flow.pkts_toclient", revOctets: "flow.bytes_toclient",
			flags: "tcp.tcp_flags_ts", revFlags: "tcp.tcp_flags_tc",
		}, hexFlags: true},
		{name: "Suricata EVE netflow", kind: Piece, layer: frameLayer, needs: recordNeeds(), portsMayLack: true, names: columns{
			start: "netflow.start", end: "netflow.end", srcIP: "src_ip", dstIP: "dest_ip", srcPort: "src_port", dstPort: "dest_port", proto: "proto",
			packets: "netflow.pkts", octets: "netflow.bytes", flags: "tcp.tcp_flags",
		}, hexFlags: true},
		{name: "SiLK rwcut", kind: Piece, needs: recordNeeds(), names: columns{
			start: "sTime", end: "eTime", duration: "duration|dur", srcIP: "sIP", dstIP: "dIP", srcPort: "sPort", dstPort: "dPort", proto: "pro|protocol",
			packets: "packets", octets: "bytes", flags: "flags", exporter: "sensor|sen|sens|senso",
		}},
		{name: "goflow2 JSON", kind: Piece, needs: recordNeeds(), names: columns{
			start: "time_flow_start_ns|time_flow_start_ms|time_flow_start", end: "time_flow_end_ns|time_flow_end_ms|time_flow_end",
			srcIP: "src_addr", dstIP: "dst_addr", srcPort: "src_port", dstPort: "dst_port", proto: "proto", packets: "packets", octets: "bytes",
			flags: "tcp_flags", exporter: "sampler_address", samplingRate: "sampling_rate", source: "type",
		}},
		{name: "pmacct", kind: Piece, needs: recordNeeds(), datesInText: true, names: columns{
			start: "timestamp_start|timestamp_min|stamp_inserted", end: "timestamp_end|timestamp_max|stamp_updated", srcIP: "ip_src|src_ip", dstIP: "ip_dst|dst_ip",
			srcPort: "port_src|src_port", dstPort: "port_dst|dst_port", proto: "ip_proto|protocol", packets: "packets", octets: "bytes",
			flags: "tcp_flags", exporter: "peer_ip_src|peer_src_ip", samplingRate: "sampling_rate",
		}},
		{name: "AWS VPC flow log", kind: Piece, needs: recordNeeds(), names: columns{
			start: "start", end: "end", srcIP: "srcaddr", dstIP: "dstaddr", srcPort: "srcport", dstPort: "dstport", proto: "protocol",
			packets: "packets", octets: "bytes", flags: "tcp-flags", exporter: "interface-id",
		}},
		{name: "nProbe (the NF data sets)", kind: Piece, needs: recordNeeds(), names: columns{
			start: "FLOW_START_MILLISECONDS|FIRST_SWITCHED", end: "FLOW_END_MILLISECONDS|LAST_SWITCHED", duration: "FLOW_DURATION_MILLISECONDS",
			srcIP: "IPV4_SRC_ADDR|IPV6_SRC_ADDR", dstIP: "IPV4_DST_ADDR|IPV6_DST_ADDR", srcPort: "L4_SRC_PORT", dstPort: "L4_DST_PORT", proto: "PROTOCOL",
			packets: "IN_PKTS", octets: "IN_BYTES", revPackets: "OUT_PKTS", revOctets: "OUT_BYTES", flags: "CLIENT_TCP_FLAGS|TCP_FLAGS", revFlags: "SERVER_TCP_FLAGS",
		}, hint: " (only version 3 of the NF data sets has times)"},
		{name: "CICFlowMeter", layer: payloadLayer, durationDigits: inMicroseconds, dayFirst: true, needs: recordNeeds(revPackets, revOctets), names: columns{
			start: "Timestamp", duration: "Flow Duration", srcIP: "Src IP|Source IP", dstIP: "Dst IP|Destination IP",
			srcPort: "Src Port|Source Port", dstPort: "Dst Port|Destination Port", proto: "Protocol",
			packets: "Total Fwd Packet|Total Fwd Packets|Tot Fwd Pkts", revPackets: "Total Bwd packets|Total Backward Packets|Tot Bwd Pkts",
			octets:     "Total Length of Fwd Packet|Total Length of Fwd Packets|TotLen Fwd Pkts",
			revOctets:  "Total Length of Bwd Packet|Total Length of Bwd Packets|TotLen Bwd Pkts",
			fwdHeaders: "Fwd Header Length|Fwd Header Len", revHeaders: "Bwd Header Length|Bwd Header Len",
		}},
		{name: "nfdump text (CIDDS)", kind: Piece, needs: recordNeeds(), datesInText: true, namedHosts: true, names: columns{
			start: "Date first seen|Date flow start", duration: "Duration", srcIP: "Src IP Addr", dstIP: "Dst IP Addr", srcPort: "Src Pt", dstPort: "Dst Pt",
			proto: "Proto", packets: "Packets|In Pkt", octets: "Bytes|In Byte", revPackets: "Out Pkt", revOctets: "Out Byte", flags: "Flags",
		}},
		{name: "UNSW-NB15", needs: recordNeeds(revPackets, revOctets), portsMayLack: true, argusNames: true, names: columns{
			start: "Stime", duration: "dur", srcIP: "srcip", dstIP: "dstip", srcPort: "sport", dstPort: "dsport", proto: "proto",
			packets: "Spkts", octets: "sbytes", revPackets: "Dpkts", revOctets: "dbytes",
		}},
		{name: "TON_IoT", needs: recordNeeds(revPackets, revOctets), names: columns{
			start: "ts", duration: "duration", srcIP: "src_ip", dstIP: "dst_ip", srcPort: "src_port", dstPort: "dst_port", proto: "proto",
			packets: "src_pkts", octets: "src_ip_bytes", revPackets: "dst_pkts", revOctets: "dst_ip_bytes",
		}},
	}
	for i := range all {
		all[i].read = readRecord
	}
	return all
}

// The columns of logs that are written without a header.
const (
	awsColumns  = "version,account-id,interface-id,srcaddr,dstaddr,srcport,dstport,protocol,packets,bytes,start,end,action,log-status"
	unswColumns = "srcip,sport,dstip,dsport,proto,,dur,sbytes,dbytes,,,,,,,,Spkts,Dpkts,,,,,,,,,,,Stime,,,,,,,,,,,,,,,,,,,,"
)

// readRecord reads a format that its row of data describes.
func readRecord(r *row, f *Record) string {
	format := r.log.format
	if !r.isSet(srcIP) && !r.isSet(dstIP) && !r.isSet(packets) {
		return "no data" // AWS's NODATA and SKIPDATA
	}
	if format.argusNames {
		if skip := r.argusProtocol(f); skip != "" {
			return skip
		}
	} else {
		f.Proto = r.protocol(proto)
	}
	r.ends(&f.Flow)
	r.times(&f.Flow, unknownUnit)
	skip := r.counts(&f.Flow)
	switch {
	case format.layer == payloadLayer:
		r.addHeaders(&f.Flow)
		skip = skipEmpty(&f.Flow)
	case format.layer == frameLayer || textfile.Key(r.values[source]) == "sflow5":
		r.removeEthernet(&f.Flow)
	}
	r.readFlags(f)
	return skip
}

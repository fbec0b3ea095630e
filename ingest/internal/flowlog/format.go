package flowlog

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/flowloom/flowloom/internal/text/textfile"
)

// A column is something that a log can say about a flow.
type column int

const (
	start column = iota
	end
	duration
	srcIP
	dstIP
	srcPort
	dstPort
	proto
	protoNumber
	packets
	octets
	revPackets
	revOctets
	totalPackets
	totalOctets
	flags
	revFlags
	srcRouter
	dstRouter
	srcCluster
	dstCluster
	exporter
	samplingRate
	connection
	parents
	service
	source // the protocol by which a collector got the record
	fwdHeaders
	revHeaders
	transport
	inferred
	headerBytes
	segment
	revSegment
	roundTrip
	rateLimit
	revRateLimit
	exchangeRuns
	columnCount
)

// positions holds the place of each column in a row, or -1.
type positions [columnCount]int

// width returns the number of cells that a row needs to reach every column that
// cannot be empty.
func (p *positions) width() int { return 1 + slices.Max(p[:flags]) }

// columns holds the names of each column, as for [textfile.Header.Index].
type columns [columnCount]string

// A format is one tool's log.
type format struct {
	name  string
	names columns
	needs [][]column // one column of each list must be there
	hint  string     // how to get a missing column
	// read fills the record, or gives the reason why the row holds no IP flow.
	read func(*row, *Record) (skip string)
	kind Kind
	// datesInText says that the tool writes dates, which a spreadsheet can turn into numbers.
	datesInText bool
	// portsMayLack says that the tool can leave a port out, as of a fragment, or name its service.
	portsMayLack bool

	layer          layer
	durationDigits int  // 0 for the unit in the column's name, or else seconds
	dayFirst       bool // in a date such as 01/02/2017
	hexFlags       bool // without a prefix
	namedHosts     bool // such as 10001_7, in place of addresses
	argusNames     bool // of protocols
}

// formats returns the known ones, or the one that the options describe.
func (o Options) formats() []format {
	if custom, err := customFormat(o.Columns); err == nil {
		return []format{custom}
	}
	return append([]format{ownFormat(), zeekFormat(), netShareFormat(), nfdumpFormat(), argusFormat(), wiresharkFormat()}, catalogue()...)
}

// each makes every column a need of its own.
func each(columns ...column) [][]column { return slices.Collect(slices.Chunk(columns, 1)) }

func ownFormat() format {
	return format{
		name: "Flowloom flows", read: readOwn,
		names: columns{
			start: "start_s|start", duration: "duration_s|duration_ns", srcIP: "src_ip", dstIP: "dst_ip",
			srcPort: "src_port", dstPort: "dst_port", proto: "proto|protocol",
			packets: "packets", octets: "bytes", revPackets: "rev_packets", revOctets: "rev_bytes",
			flags: "tcp_flags", revFlags: "rev_tcp_flags",
			srcRouter: "src_router", dstRouter: "dst_router", srcCluster: "src_cluster", dstCluster: "dst_cluster",
			transport: "transport", inferred: "inferred", headerBytes: "header_bytes", segment: "segment_bytes", revSegment: "rev_segment_bytes",
			roundTrip: "rtt_s", rateLimit: "rate_limit_bps", revRateLimit: "rev_rate_limit_bps", exchangeRuns: "exchange_runs",
		},
		needs: each(start, duration, srcIP, dstIP, srcPort, dstPort, proto, packets, octets),
	}
}

func zeekFormat() format {
	return format{
		name: "Zeek conn.log", read: readZeek, kind: Running,
		names: columns{
			start: "ts", duration: "duration", srcIP: "id.orig_h", dstIP: "id.resp_h",
			srcPort: "id.orig_p", dstPort: "id.resp_p", proto: "proto", protoNumber: "ip_proto",
			packets: "orig_pkts", octets: "orig_ip_bytes", revPackets: "resp_pkts", revOctets: "resp_ip_bytes",
			flags: "history", connection: "uid", parents: "tunnel_parents", service: "service",
		},
		needs: each(start, srcIP, dstIP, srcPort, dstPort, proto, packets, octets, revPackets, revOctets),
		hint:  " (of Zeek's logs, only conn.log counts packets and bytes)",
	}
}

func netShareFormat() format {
	return format{
		name: "NetShare CSV", read: readNetShare, kind: Piece,
		names: columns{
			start: "ts", duration: "td", srcIP: "srcip", dstIP: "dstip",
			srcPort: "srcport", dstPort: "dstport", proto: "proto", packets: "pkt", octets: "byt",
		},
		needs: each(start, duration, srcIP, dstIP, srcPort, dstPort, proto, packets, octets),
	}
}

// nfdumpFormat has the names of before version 1.7.5, then those since. The UGR'16
// data set is a part of the older columns.
func nfdumpFormat() format {
	return format{
		name: "nfdump CSV", read: readNfdump, kind: Piece, datesInText: true,
		names: columns{
			start: "ts|firstSeen", end: "te|lastSeen", duration: "td|duration",
			srcIP: "sa|srcAddr", dstIP: "da|dstAddr", srcPort: "sp|srcPort", dstPort: "dp|dstPort",
			proto: "pr|proto", flags: "flg|flags",
			packets: "ipkt|inPackets|packets|pkt", octets: "ibyt|inBytes|bytes|byt",
			revPackets: "opkt|outPackets", revOctets: "obyt|outBytes", exporter: "ra|routerIP",
		},
		needs: append(each(srcIP, dstIP, srcPort, dstPort, proto, packets, octets),
			[]column{start, end}, []column{duration, end}, []column{start, duration}),
	}
}

func argusFormat() format {
	return format{
		name: "Argus binetflow", read: readArgus, kind: Piece, datesInText: true, portsMayLack: true, argusNames: true,
		names: columns{
			start: "StartTime", end: "LastTime", duration: "Dur", srcIP: "SrcAddr", dstIP: "DstAddr",
			srcPort: "Sport", dstPort: "Dport", proto: "Proto", flags: "State",
			packets: "SrcPkts", octets: "SrcBytes", revPackets: "DstPkts", revOctets: "DstBytes",
			totalPackets: "TotPkts", totalOctets: "TotBytes",
		},
		needs: append(each(start, srcIP, dstIP, srcPort, dstPort, proto, octets),
			[]column{duration, end}, []column{totalOctets, revOctets}, []column{totalPackets, packets}, []column{totalPackets, revPackets}),
		hint: " (use ra -n -c , -s +dur +sbytes +spkts)",
	}
}

func wiresharkFormat() format {
	return format{
		name: "Wireshark conversations", read: readWireshark, portsMayLack: true,
		names: columns{
			start: "Rel Start|Abs Start", duration: "Duration", srcIP: "Address A", dstIP: "Address B",
			srcPort: "Port A", dstPort: "Port B", proto: "Protocol|Proto",
			packets: "Packets A → B", octets: "Bytes A → B", revPackets: "Packets B → A", revOctets: "Bytes B → A",
		},
		needs: each(start, duration, srcIP, dstIP, packets, octets, revPackets, revOctets),
	}
}

// mendWiresharkHeader undoes a slip in some releases of Wireshark, which give both
// directions' packets the title of the first.
func mendWiresharkHeader(h textfile.Header) textfile.Header {
	at := h.Index("Bytes B → A") - 1
	if at < 0 || h.Index("Packets B → A") >= 0 || textfile.Key(h.Names[at]) != "packetsab" {
		return h
	}
	names := slices.Clone(h.Names)
	names[at] = "Packets B → A"
	return textfile.NewHeader(names)
}

func (f *format) locate(h textfile.Header) positions {
	var at positions
	for c, names := range f.names {
		at[c] = h.Index(names)
	}
	return at
}

// missing returns the names of the columns that the format needs and does not have.
func (f *format) missing(at positions) (names []string) {
	needs := f.needs
	if f.kind == Whole && f.names[revOctets] != "" && (at[revPackets] >= 0) != (at[revOctets] >= 0) {
		needs = append(each(revPackets, revOctets), needs...)
	}
	for _, choice := range needs {
		c := choice[0]
		if f.names[c] == "" {
			c = choice[len(choice)-1]
		}
		name := strings.ReplaceAll(strconv.Quote(f.names[c]), "|", `" or "`)
		if !slices.ContainsFunc(choice, func(c column) bool { return at[c] >= 0 }) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

// listed returns the first of a header's names, for a message.
func listed(h textfile.Header) string {
	const most = 20
	var names []string
	for _, name := range h.Names[:min(len(h.Names), most)] {
		names = append(names, textfile.Quote(name))
	}
	if len(h.Names) > most {
		names = append(names, fmt.Sprintf("and %d more", len(h.Names)-most))
	}
	return strings.Join(names, ", ")
}

// errNoFormat is the error for a header that is close to no format.
func errNoFormat(h textfile.Header) error {
	return fmt.Errorf("its columns are those of no known flow log: it has %s; name the start, the duration or end, the addresses, the protocol, the packets and the bytes with `ingest.columns`", listed(h))
}

// closest returns the first format that has all it needs in the header, or else the
// one with the most columns there, or nil if none has both addresses and some more.
func closest(known []format, h textfile.Header) *format {
	var best *format
	most := 4
	if len(known) == 1 { // the user's
		most = 1
	}
	for i := range known {
		f := &known[i]
		if h.Index(f.names[srcIP]) < 0 && h.Index(f.names[dstIP]) < 0 {
			continue
		}
		at, found := f.locate(h), 0
		if f.missing(at) == nil {
			return f
		}
		for _, position := range at {
			if position >= 0 {
				found++
			}
		}
		if found > most {
			best, most = f, found
		}
	}
	return best
}

package export_test

import (
	"context"
	"log"
	"net/netip"
	"os"
	"time"

	"github.com/flowloom/flowloom/export"
	"github.com/flowloom/flowloom/flows"
)

func Example() {
	table := flows.Slice{{
		Duration: 250 * time.Millisecond, Proto: flows.TCP,
		SrcIP: netip.MustParseAddr("10.0.0.1"), SrcPort: 50000, Packets: 6, Bytes: 700,
		DstIP: netip.MustParseAddr("10.0.0.2"), DstPort: 443, RevPackets: 9, RevBytes: 9000,
	}}
	noon := time.Date(2024, 1, 31, 12, 0, 0, 0, time.UTC)
	options := export.Options{Shift: noon.Sub(time.Unix(0, 0))}
	if _, err := export.Write(context.Background(), os.Stdout, table.Table(), export.Nfdump, options); err != nil {
		log.Fatal(err)
	}
	// Output:
	// firstSeen,duration,proto,srcAddr,srcPort,dstAddr,dstPort,packets,bytes,flows
	// 2024-01-31 12:00:00.000,0.250,6,10.0.0.1,50000,10.0.0.2,443,6,700,1
	// 2024-01-31 12:00:00.000,0.250,6,10.0.0.2,443,10.0.0.1,50000,9,9000,1
}

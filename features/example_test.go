package features_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"

	"github.com/flowloom/flowloom/features"
	"github.com/flowloom/flowloom/flows"
)

func Example() {
	server := netip.MustParseAddr("192.0.2.1")
	trace := flows.Slice{
		{SrcIP: netip.MustParseAddr("192.0.2.7"), DstIP: server, Bytes: 400, RevBytes: 9000},
		{SrcIP: netip.MustParseAddr("192.0.2.7"), DstIP: server, Bytes: 500, RevBytes: 1000},
		{SrcIP: netip.MustParseAddr("192.0.2.9"), DstIP: server, Bytes: 300, RevBytes: 2000},
	}
	hosts, err := features.Extract(context.Background(), trace.Table(), features.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, h := range hosts {
		fmt.Printf("%v %+v\n", h.Addr, h.Counts)
	}
	// Output:
	// 192.0.2.1 {Flows:3 Peers:2 SentBytes:12000 ReceivedBytes:1200}
	// 192.0.2.7 {Flows:2 Peers:1 SentBytes:900 ReceivedBytes:10000}
	// 192.0.2.9 {Flows:1 Peers:1 SentBytes:300 ReceivedBytes:2000}
}

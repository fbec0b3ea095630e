package simulate_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/packet"
	"github.com/flowloom/flowloom/simulate/rtcp"
)

// One scenario runs in any engine. A window of ten segments a round trip of 0.1 s
// carries 1.17 Mb/s.
func Example() {
	scenario := &simulate.Scenario{
		DurationS: 60, WarmupS: 10, TCP: simulate.DefaultTCP(),
		Links: []simulate.Link{{A: "server", B: "client", Mbps: 1000, DelayMS: 50, BufferPackets: 100}},
		Flows: []simulate.Flow{{Src: "server", Dst: "client", MaxWindowPackets: 10}},
	}
	for _, engine := range []simulate.Engine{packet.Run, rtcp.Run} {
		result, err := engine(context.Background(), scenario)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: %.1f Mb/s\n", result.Engine, result.Summary.GoodputMbps)
	}
	// Output:
	// packet: 1.2 Mb/s
	// rtcp: 1.2 Mb/s
}

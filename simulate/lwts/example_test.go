package lwts_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/lwts"
)

// A thousand web users load a link in one direction only, as the paper's equation 8 says.
func Example() {
	scenario := &simulate.Scenario{
		DurationS: 2000, WarmupS: 10, TCP: simulate.DefaultTCP(),
		Links: []simulate.Link{{A: "server", B: "clients", Mbps: 100, DelayMS: 25, BufferPackets: 1000}},
		Web:   []simulate.WebUsers{{Src: "server", Dst: "clients", Users: 1000}},
	}
	result, err := lwts.Run(context.Background(), scenario)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f Mb/s, and %.0f expected\n", result.Web[0].GoodputMbps, result.Web[0].ExpectedMbps)
	fmt.Println("load on the way back:", result.Links[1].Utilisation)
	// Output:
	// 12 Mb/s, and 12 expected
	// load on the way back: 0
}

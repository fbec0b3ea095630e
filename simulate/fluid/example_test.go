package fluid_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/fluid"
)

// A million flows are one class, and cost what one flow does.
func Example() {
	scenario := &simulate.Scenario{
		DurationS: 60, WarmupS: 20, TCP: simulate.DefaultTCP(), GroupsOnly: true,
		Links: []simulate.Link{{A: "east", B: "west", Mbps: 1e6, DelayMS: 40, BufferPackets: 1e7}},
		Flows: []simulate.Flow{{Src: "east", Dst: "west", Count: 1e6}},
	}
	result, err := fluid.Run(context.Background(), scenario)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f Mb/s a flow\n", result.Groups[0].GoodputMbps/1e6)
	// Output: 0.97 Mb/s a flow
}

package constant_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/constant"
)

// Two flows offer 6 Mb/s each to a link of 10 Mb/s, and neither backs off.
func Example() {
	result, err := constant.Run(context.Background(), &simulate.Scenario{
		DurationS: 100, WarmupS: 10, TCP: simulate.DefaultTCP(),
		Links: []simulate.Link{{A: "server", B: "client", Mbps: 10, DelayMS: 20, BufferPackets: 100}},
		Flows: []simulate.Flow{{Src: "server", Dst: "client", Bytes: 50_000 * 1460, PaceS: 100, Count: 2}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("utilisation %.2f, loss %.2f\n", result.Links[0].Utilisation, result.Links[0].LossRate)
	// Output: utilisation 1.00, loss 0.17
}

package rtcp_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/rtcp"
)

// A buffer of more than a round trip keeps the link full, with far fewer events than packets.
func Example() {
	result, err := rtcp.Run(context.Background(), &simulate.Scenario{
		DurationS: 100, WarmupS: 20, TCP: simulate.DefaultTCP(),
		Links: []simulate.Link{{A: "server", B: "client", Mbps: 100, DelayMS: 20, BufferPackets: 500}},
		Flows: []simulate.Flow{{Src: "server", Dst: "client", Count: 2}},
	})
	if err != nil {
		log.Fatal(err)
	}
	packets := result.Summary.Balance.SentBytes / 1500
	fmt.Printf("utilisation %.2f\n", result.Links[0].Utilisation)
	fmt.Println("over 20 packets an event:", packets/float64(result.Summary.Events) > 20)
	// Output:
	// utilisation 1.00
	// over 20 packets an event: true
}

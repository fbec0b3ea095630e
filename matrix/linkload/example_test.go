package linkload_test

import (
	"context"
	"fmt"
	"log"

	"github.com/flowloom/flowloom/matrix/linkload"
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/packet"
)

// Congest one direction of a link, and half fill the next.
func ExampleSolve() {
	spec := &linkload.Spec{
		Scenario: simulate.Scenario{
			DurationS: 60, WarmupS: 20, TCP: simulate.DefaultTCP(),
			Links: []simulate.Link{
				{A: "a", B: "b", Mbps: 10, DelayMS: 20, BufferPackets: 50},
				{A: "b", B: "c", Mbps: 20, DelayMS: 30, BufferPackets: 50},
			},
		},
		Targets: []linkload.Target{
			{From: "a", To: "b", LossRate: 0.01},
			{From: "b", To: "c", Utilisation: new(0.5)},
		},
	}
	ctx := context.Background()
	solution, err := linkload.Solve(ctx, spec, linkload.Options{Engine: packet.Run})
	if err != nil {
		log.Fatal(err)
	}
	result, err := packet.Run(ctx, solution.Scenario)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("loss %.2f, utilisation %.1f\n", result.Links[0].LossRate, result.Links[2].Utilisation)
	// Output: loss 0.01, utilisation 0.5
}

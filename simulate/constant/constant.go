package constant

import (
	"context"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/ratenet"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// The TCP variant makes no difference here, so none is refused.
const features = setup.Finite | setup.TwoWay | setup.Paced | setup.CUBIC | setup.UDP | setup.Schedule

// Run is the [simulate.Engine].
func Run(ctx context.Context, scenario *simulate.Scenario) (*simulate.Result, error) {
	problem, err := setup.New(scenario, "constant", features)
	if err != nil {
		return nil, err
	}
	network := ratenet.New(problem)
	return network.Run(ctx, func(c *setup.Conn) {
		if f := c.Flow; f != nil && !c.OpenLoop {
			c.Forward, c.Reverse = recorded(c.Forward, f.Bytes, f.Packets), recorded(c.Reverse, f.RevBytes, f.RevPackets)
		}
		network.OpenLoop(c)
	})
}

// recorded returns a direction of a TCP flow with all the packets of its record,
// since this engine adds no SYNs or ACKs of its own.
func recorded(data setup.Transfer, ipBytes, packets int64) setup.Transfer {
	if ipBytes <= 0 {
		return setup.Transfer{}
	}
	packets = min(max(packets, data.Segments, 1), ipBytes)
	return setup.Transfer{PayloadBytes: data.PayloadBytes, Segments: packets, PacketBytes: int((ipBytes + packets/2) / packets)}
}

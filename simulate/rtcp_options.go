package simulate

import (
	"fmt"
	"slices"
)

// RTCPOptions are the settings of the rtcp engine.
type RTCPOptions struct {
	// Tolerance trades accuracy for speed. It is the share of a bottleneck's buffer
	// by which the flows may differ from their packets by moving as fluid. Near 0 every
	// burst travels by itself. 0 stands for [DefaultRTCPTolerance].
	Tolerance float64 `json:"tolerance,omitempty"`
	// Printed selects the model as Li's thesis has it, in place of ours.
	Printed bool `json:"printed,omitempty"`
	// Repairs are changes to that model, which show what each of its faults costs.
	Repairs []RTCPRepair `json:"repairs,omitempty"`
}

// DefaultRTCPTolerance is the tolerance of a scenario that gives none.
const DefaultRTCPTolerance = 0.1

// An RTCPRepair is one change to the printed model.
type RTCPRepair string

// The repairs.
const (
	// RepairBacklog stretches a window by the growth of a queue, not by all of it.
	RepairBacklog RTCPRepair = "backlog"
	// RepairClock starts a window a round trip after the one before, as its first ACK
	// would, and not once that one's last packet has left the queue.
	RepairClock RTCPRepair = "clock"
	// RepairHindsight tells a sender what its queues have dropped, and not what they
	// expected to drop when its window arrived.
	RepairHindsight RTCPRepair = "hindsight"
)

func (o *RTCPOptions) check(c *checker) {
	c.between("tolerance", o.Tolerance, 0, 1)
	c.require(!o.Printed || o.Tolerance == 0, "the printed model has no tolerance")
	c.require(o.Printed || len(o.Repairs) == 0, `repairs are for the printed model: set "printed": true`)
	known := []RTCPRepair{RepairBacklog, RepairClock, RepairHindsight}
	for _, repair := range o.Repairs {
		c.require(slices.Contains(known, repair), fmt.Sprintf("unknown repair %q: use %q", repair, known))
	}
}

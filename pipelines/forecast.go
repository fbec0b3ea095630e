package pipelines

import (
	"fmt"

	"github.com/flowloom/flowloom/generate"
	"github.com/flowloom/flowloom/internal/text/units"
	"github.com/flowloom/flowloom/pipelines/internal/machine"
)

// This file says what a long stage will take before it starts, and refuses what cannot fit.

// The costs of the loaded backbone in docs/performance.md, divided by its flows.
const (
	scheduleBytesPerFlow    = 56
	completionsBytesPerFlow = 23
	burstBytesPerOpenFlow   = 560
	packetBytesPerOpenFlow  = 1330
	idleBytes               = 100e6 // of a replay with few flows open
)

// A stage is worth a forecast from these sizes, at which it takes seconds.
const (
	longRunFlows   = 1e6
	longRunPackets = 2e7
)

const smallerRun = "a lower `generate.scale` or `matrix.capacity_scale` makes it smaller"

func (t *task) expectSchedule(flows, bytes float64) error {
	disk := flows * scheduleBytesPerFlow
	what := fmt.Sprintf("about %s flows with %s of traffic, in %s of disk", units.FormatNumber(flows), units.FormatBytes(bytes), units.FormatBytes(disk))
	if free := machine.FreeDisk(t.Dir); disk > free {
		return fmt.Errorf("the schedule would be %s, and %s is free: a shorter `generate.duration_ns`, or %s", what, units.FormatBytes(free), smallerRun)
	}
	if flows >= longRunFlows {
		announce(t.Observer, what)
	}
	return nil
}

func (t *task) expectReplay(s *generate.Summary) error {
	disk, memory := float64(s.Flows)*completionsBytesPerFlow, idleBytes+s.OpenFlows*burstBytesPerOpenFlow
	if t.Settings.Simulate.Engine == "packet" {
		memory = idleBytes + s.OpenFlows*packetBytesPerOpenFlow
	}
	what := fmt.Sprintf("%d flows and %s packets, in about %s of memory and %s of disk", s.Flows, units.FormatNumber(float64(s.Packets)), units.FormatBytes(memory), units.FormatBytes(disk))
	switch free, have := machine.FreeDisk(t.Dir), machine.Memory(); {
	case memory > have:
		return fmt.Errorf("the replay is %s, and this machine has %s of memory: %s", what, units.FormatBytes(have), smallerRun)
	case disk > free:
		return fmt.Errorf("the replay is %s, and %s is free: a shorter `generate.duration_ns`, or %s", what, units.FormatBytes(free), smallerRun)
	case s.Flows >= longRunFlows || s.Packets >= longRunPackets:
		announce(t.Observer, what)
	}
	return nil
}

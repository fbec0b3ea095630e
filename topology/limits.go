package topology

import (
	"cmp"
	"fmt"
)

const maxRouters = 200_000

// The range of a link's figures, far beyond those of real ones.
const (
	minBps, maxBps       = 1, 1e14
	maxDelaySeconds      = 1000
	minWeight, maxWeight = 1e-6, 1e12
	maxNameBytes         = 256
)

func checkLink(bps, delaySeconds, weight float64) error {
	return cmp.Or(checkBps(bps), checkDelay(delaySeconds), checkWeight(weight))
}

func checkBps(bps float64) error {
	if !(bps >= minBps && bps <= maxBps) {
		return fmt.Errorf("capacity %g b/s is not from 1 b/s to 100 Tb/s", bps)
	}
	return nil
}

func checkDelay(seconds float64) error {
	if !(seconds >= 0 && seconds <= maxDelaySeconds) {
		return fmt.Errorf("delay %g s is not from 0 to %d s", seconds, maxDelaySeconds)
	}
	return nil
}

func checkWeight(weight float64) error {
	if !(weight >= minWeight && weight <= maxWeight) {
		return fmt.Errorf("weight %g is not from %g to %g", weight, minWeight, maxWeight)
	}
	return nil
}

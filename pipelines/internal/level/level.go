// Package level chooses how much traffic a synthetic matrix has when the user does not say.
//
// A schedule grows with the matrix, and a campus trace scaled up to fill a backbone
// would make hundreds of millions of flows. So the default is a multiple of the trace's
// rate, not a utilisation.
package level

// MaxUtilisation caps the busiest link. It leaves room for a scale of 3, the largest in Li 5.7.2.
const MaxUtilisation = 0.3

const (
	usualScheduleFlows = 200_000
	mostScheduleFlows  = 750_000
	leastSeconds       = 60 // a short excerpt is sized for a schedule this long
	usualMultiple      = 10
	// A pair of hosts lies between one pair of routers. So a matrix takes enough copies of
	// the trace for the heaviest pair to be at most pairOfEntry of a mean entry, and at
	// least one for every entriesPerCopy entries.
	pairOfEntry    = 0.9
	entriesPerCopy = 40
)

// A Trace is what the choice needs to know of the trace.
type Trace struct {
	FlowsPerSecond, Seconds float64
	HeaviestPair            float64 // one pair of hosts' share of the bytes
}

// Multiple returns the matrix's total over the trace's rate, on a network with so many
// access routers. It is at least 1.
func Multiple(trace Trace, routers int) float64 {
	flows := trace.FlowsPerSecond * max(trace.Seconds, leastSeconds)
	usual := min(usualScheduleFlows/flows, usualMultiple)
	copiesPerEntry := max(trace.HeaviestPair/pairOfEntry, 1.0/entriesPerCopy)
	fitting := min(mostScheduleFlows/flows, float64(routers*(routers-1))*copiesPerEntry)
	return max(usual, fitting, 1)
}

package simulate

import (
	"context"
	"fmt"
)

// An Engine runs a scenario, which it does not change. The same scenario gives
// the same result. Runs share no state, and each calls its scenario's functions
// from the goroutine that started it.
type Engine func(context.Context, *Scenario) (*Result, error)

// An UnsupportedError says that a valid scenario needs something that an engine
// does not model.
type UnsupportedError struct {
	Engine  string
	Feature string // such as "RED queues"
	Where   string // the part of the scenario that needs it, such as "links[2]"
}

func (e *UnsupportedError) Error() string {
	return fmt.Sprintf("%s: the %s engine does not model %s", e.Where, e.Engine, e.Feature)
}

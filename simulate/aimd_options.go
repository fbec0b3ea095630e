package simulate

// An AIMDModel is a set of equations for the time between congestion epochs.
type AIMDModel string

// The models of the aimd engine.
const (
	// AIMDWindowed is the buffered model with the changes that bring it closer to NewReno.
	AIMDWindowed AIMDModel = "windowed"
	// AIMDBuffered is Baccelli and Hong's non-linear model as printed (eqs. 4 and 5).
	AIMDBuffered AIMDModel = "buffered"
	// AIMDLinear is their model without buffers (eqs. 1 to 3).
	AIMDLinear AIMDModel = "linear"
)

// AIMDOptions are the settings of the aimd engine.
type AIMDOptions struct {
	Model AIMDModel `json:"model,omitempty"` // "" is AIMDWindowed
	// RateIndependent gives every flow of a class the same chance of a loss at an
	// epoch. Otherwise a faster flow is likelier to lose.
	RateIndependent bool `json:"rate_independent,omitempty"`
	// SyncRate, if set, is that chance for every flow, in place of eq. 7's estimate.
	SyncRate float64 `json:"sync_rate,omitempty"`
	// StepMS is the time step. With 0 it follows the shortest round trip.
	StepMS float64 `json:"step_ms,omitempty"`
}

func (o *AIMDOptions) check(c *checker) {
	switch o.Model {
	case "", AIMDWindowed, AIMDBuffered, AIMDLinear:
	default:
		c.fail("unknown model %q: use %q, %q or %q", o.Model, AIMDWindowed, AIMDBuffered, AIMDLinear)
	}
	c.between("sync_rate", o.SyncRate, 0, 1)
	c.step(o.StepMS)
}

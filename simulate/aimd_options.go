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

// A SyncBy names the rate that sets a flow's chance of a loss at an epoch: y in
// Baccelli and Hong's eq. 7.
type SyncBy string

// The choices of the linear and buffered models.
const (
	// SyncByFlow takes the flow's own rate: the paper's rate-dependent losses.
	SyncByFlow SyncBy = "flow"
	// SyncByClass takes the mean rate of the flows with the same route.
	SyncByClass SyncBy = "class"
	// SyncByRouter takes the mean rate of all the router's flows: rate-independent losses.
	SyncByRouter SyncBy = "router"
)

// AIMDOptions are the settings of the aimd engine.
type AIMDOptions struct {
	Model  AIMDModel `json:"model,omitempty"`   // "" is AIMDWindowed
	SyncBy SyncBy    `json:"sync_by,omitempty"` // "" is SyncByFlow
	// SyncRate, if set, is every flow's chance of a loss at an epoch, in place of
	// eq. 7's estimate. Like SyncBy, it is for the linear and buffered models.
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
	switch o.SyncBy {
	case "", SyncByFlow, SyncByClass, SyncByRouter:
	default:
		c.fail("unknown sync_by %q: use %q, %q or %q", o.SyncBy, SyncByFlow, SyncByClass, SyncByRouter)
	}
	c.require(o.SyncBy == "" || o.SyncRate == 0, "give sync_by or sync_rate, not both")
	c.require(o.SyncBy == "" && o.SyncRate == 0 || o.Model == AIMDBuffered || o.Model == AIMDLinear,
		`sync_by and sync_rate need the model "buffered" or "linear"`)
	c.between("sync_rate", o.SyncRate, 0, 1)
	c.step(o.StepMS)
}

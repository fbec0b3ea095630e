package simulate

// FluidOptions are the settings of the fluid engine.
type FluidOptions struct {
	// Printed solves the equations of Li's chapter 3 with none of the changes that
	// bring them closer to NewReno.
	Printed bool `json:"printed,omitempty"`
	// OneWay leaves out the ACK flows: ACKs meet no queue and load no link.
	OneWay bool `json:"one_way,omitempty"`
	// StepMS is the Runge-Kutta step. With 0 it follows the shortest round trip.
	StepMS float64 `json:"step_ms,omitempty"`
}

func (o *FluidOptions) check(c *checker) { c.step(o.StepMS) }

// step checks the time step of a flow-level engine, where 0 asks for the default.
func (c *checker) step(stepMS float64) {
	if stepMS != 0 {
		c.between("step_ms", stepMS, 1e-3, 1e4)
	}
}

package simulate

// FluidOptions are the settings of the fluid engine.
type FluidOptions struct{}

func (o *FluidOptions) check(*checker) {}

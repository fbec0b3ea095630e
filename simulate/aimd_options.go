package simulate

// AIMDOptions are the settings of the aimd engine.
type AIMDOptions struct{}

func (o *AIMDOptions) check(*checker) {}

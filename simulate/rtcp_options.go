package simulate

// RTCPOptions are the settings of the rtcp engine.
type RTCPOptions struct{}

func (o *RTCPOptions) check(*checker) {}

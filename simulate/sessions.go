package simulate

// Sessions are TCP sessions that come and go as a Poisson Pareto burst process.
type Sessions struct {
	Src string `json:"src"`
	Dst string `json:"dst"`
}

func (s *Sessions) check(c *checker) { c.route(s.Src, s.Dst) }

// OnOff is a class of HTTP sources that alternate between a download and a pause.
type OnOff struct {
	Src string `json:"src"`
	Dst string `json:"dst"`
}

func (o *OnOff) check(c *checker) { c.route(o.Src, o.Dst) }

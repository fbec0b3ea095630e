package simulate

// WebUsers is a population of users who fetch pages from one server.
type WebUsers struct {
	Src   string `json:"src"` // the server
	Dst   string `json:"dst"`
	Users int    `json:"users"`
}

// WebResult describes one entry of Scenario.Web.
type WebResult struct {
	Entry int `json:"entry"`
}

func (w *WebUsers) check(c *checker) {
	c.route(w.Src, w.Dst)
	c.between("users", float64(w.Users), 1, maxConnections)
}

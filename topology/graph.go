package topology

import "time"

// A Graph is a network of routers joined by duplex links.
type Graph struct {
	Name    string   `json:"name"`
	Routers []Router `json:"routers"`
	// Links holds each direction on its own: Links[i^1] is the reverse of Links[i].
	Links []Link `json:"links"`
}

// A Router is a node of a graph. Its name is unique there.
type Router struct {
	Name     string    `json:"name"`
	Access   bool      `json:"access"` // only access routers send and receive
	Position *Position `json:"position,omitempty"`
}

// A Link is one direction of a duplex link.
type Link struct {
	From   int           `json:"from"` // index in Graph.Routers
	To     int           `json:"to"`
	Bps    float64       `json:"bps"` // capacity in bits a second
	Delay  time.Duration `json:"delay_ns"`
	Weight float64       `json:"weight"` // IGP weight; 1 on every link routes by hops
}

// AddDuplex adds link and its reverse, which has the same properties.
func (g *Graph) AddDuplex(link Link) {
	reverse := link
	reverse.From, reverse.To = link.To, link.From
	g.Links = append(g.Links, link, reverse)
}

// Index maps each router's name to its place in g.Routers.
func (g *Graph) Index() map[string]int {
	index := make(map[string]int, len(g.Routers))
	for i, r := range g.Routers {
		index[r.Name] = i
	}
	return index
}

// AccessRouters returns the indexes of the routers that send and receive.
func (g *Graph) AccessRouters() []int {
	var access []int
	for i, r := range g.Routers {
		if r.Access {
			access = append(access, i)
		}
	}
	return access
}

// Names returns the routers' names, in order.
func (g *Graph) Names() []string {
	names := make([]string, len(g.Routers))
	for i, r := range g.Routers {
		names[i] = r.Name
	}
	return names
}

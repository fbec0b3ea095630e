// Package topology holds a network of routers and routes traffic over it.
//
// [Load] returns a built-in [Graph] by name, or reads a file, whose format it tells
// by the content: GraphML and GML (as in the Internet Topology Zoo), SNDlib's native
// text and XML, Rocketfuel, BRITE, REPETITA, Yin Zhang's Abilene text, an edge list,
// a scenario, or what [Graph.WriteJSON] wrote.
//
// Published files are untidy: links are doubled, speeds are missing, parts are cut
// off and labels repeat. Load repairs these so that every graph is connected, has at
// most one link between two routers, and gives each link a capacity, a delay and a
// weight. It returns one warning for each kind of repair.
//
// [Routes] finds the paths of least IGP weight, which are those of fewest hops where
// a file has no weights.
package topology

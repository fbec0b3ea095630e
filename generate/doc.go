// Package generate turns a model into a schedule: a stream of flows between hosts on
// a network's routers, in order of start. "Li" is Ting Li's thesis, "Background
// traffic modeling for large-scale network simulation".
//
// For a paper model, [Schedule] follows Li 5.6: each flow is drawn on its own.
//
// For a matched model it first builds a population of hosts, wires them into pairs,
// and deals each pair its flows. It then knows what every pair will send, and places
// the hosts on routers so that the bytes add up to the traffic matrix. The schedule
// looks like a capture: flows that are under way at time 0 start there, and all are
// cut at the end.
//
// Memory follows the population and not the duration, and the same options always
// give the same flows.
package generate

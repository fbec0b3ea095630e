// Package mapping places the hosts of each cluster on routers. It follows section
// 5.5.2 of Ting Li's thesis on background traffic modelling, "Li" below.
//
// A cluster brings three things to wherever its hosts live: users, bytes sent and
// bytes received. Each router wants a share of each: its user density, and its row
// and its column of the traffic matrix. [Solve] finds the most even spread of the
// clusters that gives every router what it wants.
//
// Often there is none: a few clusters cannot add up to every mix that a real matrix
// asks for. Solve then comes as close as possible, and [Mapping.Relaxed] says which
// routers got how much more or less.
package mapping

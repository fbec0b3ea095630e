// Package matrix says how much traffic flows between each pair of routers.
//
// A [Matrix] comes from one of three places:
//
//   - [Load] reads a measured one: SNDlib or REPETITA demands, or CSV.
//   - [Gravity] makes each rate proportional to the capacities at its two ends.
//   - [Sample] draws lognormal rates, and [Matrix.Balance] gives them to the pairs so
//     that the busiest link is least loaded. This is section 5.5.1 of Ting Li's thesis
//     on background traffic modelling, which "Li" refers to throughout.
//
// [Matrix.Skew] then tips the balance, and [Matrix.ScaleToMean] or [Matrix.ScaleToMax]
// sets the level. Rates are in bits a second.
//
// Package linkload solves the reverse problem: which TCP flows give chosen link loads.
package matrix

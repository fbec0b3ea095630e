// Package sources models the traffic of one link as the sum of many sources with
// heavy-tailed lifetimes, which makes it self-similar.
//
// It implements Privalov and Blagov, "Some models parameters calculation for
// simulation of network traffic marginal distribution and self-similarity": M/G/∞
// input, on-off sources, the recursion for the sources' rates, the choice of their
// number, and the fit of the autocorrelation. It also has the Poisson Pareto burst
// process (PPBP) of section 3.2.2 of Ting Li's thesis.
//
// [Fit] makes a [Model] from the bytes in each time slot, by one of two methods.
// [Paper] is the printed algorithm. It matches the distribution of a slot's bytes from
// zero upwards, so it needs empty slots and loses the tail. [Matched] takes the
// likeliest rates that have the trace's mean and variance, and fits the lifetimes to
// the variance at every time scale.
//
// [Model.Series] and [Model.Schedule] draw traffic, and [Model.Compare] says how like
// the trace it is. docs/sources.md is the manual.
package sources

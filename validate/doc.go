// Package validate measures how close synthetic traffic is to a trace and to a
// traffic matrix, and writes the result as JSON and as a page of plots.
//
// [Measure] needs only two flow tables, so it can judge any generator. Given a
// network and a replay it also measures where the traffic went and how it fared.
// [MeasureSweep] compares runs at several scales.
//
// A distance means little alone, so a [Metric] comes with two yardsticks: what
// the first half of the trace scores against the second, and what chance scores.
// A metric that cannot be measured has no value and says why. A [Threshold] turns
// metrics into a pass or a failure.
//
// Each table is read once, in memory that does not grow with its length. "Li" is
// Ting Li's thesis on background traffic modelling.
package validate

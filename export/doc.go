// Package export writes flows in the formats of other tools: flow logs, NetFlow and
// IPFIX, the input files of simulators, Arrow, and packet captures.
//
// [Write] streams a table of measured or scheduled flows in one [Format], through a
// [Filter] if one is given. Simulators that read their topology from a file of its
// own get it from [WriteTopology]. [Send] gives NetFlow or IPFIX to a collector.
//
// No value is ever wrapped or cut to fit a field. A flow with more bytes than a
// record can count becomes several records that add up to it; what cannot be split,
// such as an IPv6 address in NetFlow v5, is an error that names the flow. Times are
// rounded down to the format's resolution.
//
// docs/export.md describes each format's fields.
package export

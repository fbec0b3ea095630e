// Package flowlog reads the text logs of flow tools as flows: Zeek's conn.log,
// nfdump's CSV, NetShare and UGR'16 tables, Argus binetflow, Wireshark's
// conversations, and Flowloom's own CSV and JSON lines.
//
// A log is told by its column names. The formats differ in those names (format.go),
// and in what must be derived because they do not hold it (tools.go). Everything
// else is shared: a table or a JSON line becomes a row of text values, a row becomes
// a record, and where a tool cuts connections into pieces, the pieces are joined
// (join.go). docs/flow-logs.md describes the result for users.
package flowlog

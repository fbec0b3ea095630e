// Package flowlog reads the text logs of flow tools as flows.
//
// A log is told by its column names. Most formats are a row of data (catalogue.go). The
// others have values that must be derived (format.go, tools.go). Everything
// else is shared: a table or a JSON line becomes a row of text values, a row becomes
// a record, and where a tool cuts connections into pieces, the pieces are joined
// (join.go). docs/flow-logs.md describes the result for users.
package flowlog

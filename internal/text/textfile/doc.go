// Package textfile reads text as people and their programs save it. It is the one
// place that knows about encodings, line ends, separators and spellings of numbers.
//
//   - [ReadFile] and [Decode] give a whole file as UTF-8 with "\n" line ends.
//   - [Lines] streams a file line by line, and [Table] row by row.
//   - [ParseFloat] and [ParseInt] read numbers.
//   - [DecodeJSON] reads JSON and lets no mistake pass.
//   - [EscapeCell] keeps a name from becoming a formula in a spreadsheet.
//
// # Encodings
//
// UTF-8 and UTF-16 are recognised with or without a byte-order mark, and an XML
// declaration may name any other encoding. A legacy code page that the file does
// not declare is never guessed, since the same bytes spell different names in each.
// Such bytes are harmless in a comment or a column that nobody reads, so the
// streaming readers let them through; [Decode] and [Table.Text], whose results
// become names, refuse them with the line and the remedy.
//
// Every error about a file's content is an [*Error], printed as "file:line: cause".
package textfile

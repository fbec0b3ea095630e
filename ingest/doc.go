// Package ingest reads captures and flow logs into a flow table, and counts the
// link's bytes and packets over time.
//
// A format is told by content: pcap, pcapng or ERF; a text log of Zeek, nfdump,
// Argus, Wireshark or NetShare; or Flowloom's own CSV and Parquet. Any may be
// compressed with gzip, bzip2, xz, zstd or lz4. Captures merge by time into one
// trace, so flows carry across files and the two directions of a link pair up.
//
// Memory follows the open flows, not the size of the input. docs/ingest.md defines
// a flow and lists the link types and limits.
package ingest

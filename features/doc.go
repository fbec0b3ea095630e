// Package features describes each host of a trace by four numbers: its flows, its
// peers, and the bytes it sent and received (Li, "Background traffic modeling for
// large-scale network simulation", 5.4.2).
//
// [Extract] reads a flow table and returns one [Host] for each address, in order of
// address, whatever the order of the flows. A trace too large for that is split so
// that all flows between two hosts are in the same part; [Merge] then adds the
// parts' tables up, as a stream, to exactly the table of the whole.
//
// A scan touches far more addresses than the real traffic beside it, and would
// take most of the clusters for itself. So each host also counts its probes (see
// [IsProbe]), from which [Host.Scanner] and [Host.Behaviour] tell scans apart.
package features

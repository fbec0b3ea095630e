// Package packet simulates a scenario packet by packet. It is the reference that
// the faster engines are measured against, and is itself measured against ns-2.
//
// It models TCP NewReno and CUBIC with their handshake, delayed acknowledgments
// and timeouts; data in both directions; applications that pace their data;
// drop-tail and RED queues; constant-rate and Pareto on/off UDP; and web users,
// who fetch each page over a TCP connection of its own.
//
// [Run] returns the measurements. [Capture] also writes the packets of a link as
// a pcap file.
//
// Time grows with the packets times their hops. Memory grows with the open
// connections and the packets in flight, however long the schedule is.
package packet

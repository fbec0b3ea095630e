// Package rtcp simulates TCP in rate windows: runs of packets that cross the network
// as one event (Li, "Background Traffic Modeling for Large-Scale Network Simulation",
// chapter 4). Its cost follows the number of round trips, not of packets.
//
// The thesis sets each window's rate from formulas for TCP's mean throughput. Here
// the windows are clocked by their ACKs, and drive the same sender and receiver as the
// packet engine, a stride of ACKs at a time. Where single packets matter, as at a
// small buffer, windows shrink to bursts of whole packets, and the engine is about as
// exact and as slow as that one. [simulate.RTCPOptions] sets where that happens, or
// selects the model as printed.
//
// It models drop-tail queues; NewReno and CUBIC; long-lived, finite, two-way and
// paced flows; sessions, UDP, schedules and foreground flows.
package rtcp

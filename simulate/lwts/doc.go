// Package lwts is the light-weight traffic source of Malik and Killat, "A Light
// Weight Traffic Source for Web Traffic Simulation".
//
// Data packets cross the same queues as in package packet, but no ACK is sent
// back. A queue that drops a packet writes to a loss map, a client that receives one
// writes to a delay map, and the server's Pseudo-TCP reads both once a window. It has
// four phases: slow start, congestion avoidance, fast recovery and exponential back-off.
//
// Pseudo-TCP carries web users, on/off sources, finite flows and schedules. Foreground
// flows and pilot users keep real TCP, in the same queues. The model is one of short
// transfers over links that lose little, so [Run] refuses long-lived flows.
//
// By default a few of the paper's approximations are replaced by closer ones;
// [simulate.LWTSOptions] brings them back.
//
// Time grows with the data packets times their hops. Memory grows with the
// transfers under way, and a user who thinks takes none.
package lwts

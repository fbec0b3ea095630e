// Package constant sends every flow at a constant rate, with no handshake, ACKs or
// congestion control (Li, "Background Traffic Modeling for Large-Scale Network
// Simulation", section 5.7.1). It shows the load that a schedule offers to each link.
//
// A flow with a duration is spread evenly over it. One without is sent at a tenth of
// the rate of its slowest link. What overflows a drop-tail buffer is lost for good.
package constant

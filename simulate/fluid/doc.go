// Package fluid simulates TCP and UDP traffic as a fluid, after chapter 3 of Ting
// Li's "Background Traffic Modeling for Large-Scale Network Simulation".
//
// A class is a number of flows with one route and one mean window, so a run costs
// the same whether a class has five flows or five million. At each fixed step a
// Runge-Kutta method moves the windows, and every queue serves the fluid that has
// reached it. Data turns into ACK fluid at its destination, and brings back the
// delay and the loss that it met on the way there and back. Foreground packets
// wait in the same queues and take their share of the links.
//
// By default a class also has slow start, whole losses and timeouts, which the
// thesis leaves out. [simulate.FluidOptions] gives the equations as printed.
package fluid

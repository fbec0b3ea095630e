// Package aimd simulates TCP flow by flow, after Baccelli and Hong's "Flow Level
// Simulation of Large IP Networks".
//
// Every flow speeds up steadily until a router on its route is congested. At that
// congestion epoch some of the router's flows lose a packet and halve their rates;
// their share is the synchronisation rate. No packet is simulated, so the cost
// follows the number of flows and not the speed of the links. The result gives each
// link's synchronisation rate, and its shares of the epochs and of the losses.
//
// [simulate.AIMDOptions] chooses among the paper's linear model, its buffered
// model, and the default, which adds windows, the delay before a flow reacts, and
// timeouts. [simulate.Tree] describes the paper's access networks in a few lines.
package aimd

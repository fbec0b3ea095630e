// Package flowtable gathers packets into flows.
//
// Packets must come in order of their Clock. Whether a packet joins a flow then
// depends only on the earlier packets between the same two addresses: state is
// dropped only once the clock has made it useless, so it does not matter when that
// happens. A trace can therefore be divided by host pair, and gives the same flows.
package flowtable

package flows

import "time"

// A Series counts the traffic on one link in bins of equal width. Bin i covers
// the times from Start + i·Bin up to the next bin.
type Series struct {
	Start   Time
	Bin     time.Duration
	Bytes   []float64 // IP bytes
	Packets []float64 // nil where the source does not count packets
}

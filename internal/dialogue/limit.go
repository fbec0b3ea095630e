package dialogue

import "math"

// leastWindow is the smallest window, in segments, that stands for a rate limit. Rounding
// it to an even number changes the rate by a quarter at most.
const leastWindow = 4

// Window returns the receiver's window, in segments, that gives a stream its rate limit on
// a round trip. Such a sender sends in flights, as most that are held back do. If the window
// would be too small it returns 0, and the sender is to space its segments at the limit.
//
// The window is even, or a delayed acknowledgment would hold back one segment of each flight.
func Window(limitBytesPerS, roundTripS float64, segmentBytes int) int {
	segments := limitBytesPerS * roundTripS / float64(segmentBytes)
	if !(segments >= leastWindow) {
		return 0
	}
	return 2 * int(math.Round(min(segments, math.MaxInt32/2)/2))
}

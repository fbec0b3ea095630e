package model

import "time"

// A tally gathers a [Spread] in whole numbers, which add up the same in any order.
type tally struct {
	count, sum, least, most int64
}

func (t *tally) add(value, times int64) {
	if t.count == 0 {
		t.least = value
	}
	t.count, t.sum, t.least, t.most = t.count+times, t.sum+value*times, min(t.least, value), max(t.most, value)
}

func (t *tally) spread(unit float64) Spread {
	return Spread{float64(t.least) * unit, ratio(float64(t.sum), float64(t.count)) * unit, float64(t.most) * unit}
}

// sizeSpread is the spread of sizes. It hides those of single flows that are large or
// alone: the ends move outwards, to round numbers.
func (t *tally) sizeSpread() Spread {
	const blur, few = 0.05, 10
	s := t.spread(1)
	if t.most > privateBytes/2 && (t.count < few || t.least == t.most) || t.most > 1500 && t.count < leastPerType {
		return Spread{rounded(s[0]*(1-blur), 2), rounded(s[1], 3), rounded(s[2]*(1+blur), 2)}.ordered()
	} else if t.most > privateBytes/2 {
		s[0], s[2] = rounded(s[0]*0.995, 3), rounded(s[2]*1.005, 3)
	}
	s[1] = rounded(s[1], 5)
	return s.ordered()
}

// ordered mends what rounding did to the order.
func (s Spread) ordered() Spread { return Spread{min(s[0], s[1]), s[1], max(s[2], s[1])} }

// timeSpread is the spread of the logarithms of times. Each end moves outwards by a
// tenth over the number of values, which hides the time of a single flow.
func (t *tally) timeSpread() Spread {
	if t.most == 0 {
		return Spread{}
	}
	s, blur := t.spread(logUnit), 0.1/float64(t.count)
	return Spread{rounded(max(s[0]-blur, 0), 4), rounded(s[1], 4), rounded(s[2]+blur, 4)}.ordered()
}

// addTime adds the logarithm of one of so many parts of a duration.
func (t *tally) addTime(d time.Duration, parts float64) {
	t.add(int64(logDuration(d, parts)/logUnit+0.5), 1)
}

// logUnit is the step in which the logarithms of durations are summed.
const logUnit = 1e-3

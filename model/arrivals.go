package model

import (
	"maps"
	"slices"
	"time"
)

const (
	arrivalBin = time.Millisecond
	// settling is the start of a trace, in which the flows that were under way show up
	// as if they were new. It is at most a quarter of the trace.
	settling = 5 * time.Second
)

// arrivals counts the starts of each class, in the bins that have any.
type arrivals map[int64][Classes]int32

func (a arrivals) add(start time.Duration, class Class) {
	bin := int64(start / arrivalBin)
	counts := a[bin]
	counts[class]++
	a[bin] = counts
}

// A countedBin holds the arrivals of each class together with the classes before it.
type countedBin struct {
	index int64
	upTo  [Classes]float64
}

// dispersion returns each class's curve. Classes are generated apart, yet in a trace a
// lookup and its connection come together. So a class takes all the variance that it
// adds to those before it: then TCP is right alone, and so is the whole.
func (a arrivals) dispersion() [Classes]Curve {
	indexes := slices.Sorted(maps.Keys(a))
	first, last := indexes[0], indexes[len(indexes)-1]
	first += min(int64(settling/arrivalBin), (last-first)/4)
	var bins []countedBin
	for _, i := range indexes {
		if i >= first {
			n := a[i]
			bins = append(bins, countedBin{i - first, [Classes]float64{float64(n[0]), float64(n[0] + n[1]), float64(n[0] + n[1] + n[2])}})
		}
	}
	curves := [Classes]Curve{{}, {}, {}}
	for whole := last - first + 1; whole >= 2; whole, bins = whole/2, widen(bins) {
		var meanBefore, varianceBefore float64
		for class := range Classes {
			mean, variance := binMoments(bins, class, whole)
			if mean > meanBefore {
				curves[class] = append(curves[class], rounded(max(variance-varianceBefore, 0)/(mean-meanBefore), 3))
			}
			meanBefore, varianceBefore = mean, max(variance, varianceBefore)
		}
	}
	return curves
}

// binMoments describes the first so many bins, the empty ones included.
func binMoments(bins []countedBin, class Class, whole int64) (mean, variance float64) {
	var sum, squares float64
	for _, b := range bins {
		if b.index < whole {
			sum += b.upTo[class]
			squares += b.upTo[class] * b.upTo[class]
		}
	}
	mean = sum / float64(whole)
	return mean, squares/float64(whole) - mean*mean
}

// widen joins the bins two by two, in place.
func widen(bins []countedBin) []countedBin {
	wide := bins[:0]
	for _, b := range bins {
		if b.index /= 2; len(wide) == 0 || wide[len(wide)-1].index != b.index {
			wide = append(wide, b)
			continue
		}
		for class, n := range b.upTo {
			wide[len(wide)-1].upTo[class] += n
		}
	}
	return wide
}

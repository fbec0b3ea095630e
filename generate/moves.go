package generate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/flowloom/flowloom/internal/containers/pqueue"
	"github.com/flowloom/flowloom/matrix"
)

// An excess is the bytes that each entry of a matrix has above its target, row by row.
type excess struct {
	routers int
	bytes   []float64
}

func newExcess(routers int) excess { return excess{routers, make([]float64, routers*routers)} }

// want raises the targets by so many times a matrix.
func (e excess) want(m *matrix.Matrix, times float64) {
	for i, row := range m.Bps {
		floats.AddScaled(e.bytes[i*e.routers:][:e.routers], -times, row)
	}
}

// book adds so many times a flow's bytes to the entries of its two directions, and returns
// the change in their L1 error.
func (e excess) book(routers [2]int32, bytes [2]float64, times float64) (change float64) {
	for way, b := range bytes {
		entry := &e.bytes[int(routers[way])*e.routers+int(routers[1-way])]
		change += math.Abs(*entry+times*b) - math.Abs(*entry)
		*entry += times * b
	}
	return change
}

// move gives the candidates other routers, among the entries that m has, until the L1 error is within
// the tolerance. A move must lower the error by at least half of the flow's bytes, or it is not
// worth a stand-in. It returns how many of the allowed moves are left.
func (s *steering) move(e excess, m *matrix.Matrix, candidates []int32, tolerance float64, allowed int) int {
	var lacking pqueue.Queue[float64, int]
	for entry, bytes := range e.bytes {
		if m.Bps[entry/e.routers][entry%e.routers] > 0 {
			lacking.Push(bytes, entry)
		}
	}
	misfit := floats.Norm(e.bytes, 1)
	for _, i := range candidates {
		if misfit <= tolerance || allowed == 0 || lacking.Len() == 0 {
			break
		}
		// A key is out of date once a flow has moved to its entry.
		key, entry := lacking.Min()
		for ; key < e.bytes[entry]; key, entry = lacking.Min() {
			lacking.ReplaceMin(e.bytes[entry], entry)
		}
		f, bytes := &s.window[i], s.bytes[i]
		routers := [2]int32{int32(entry / e.routers), int32(entry % e.routers)}
		if bytes[1] > bytes[0] {
			routers[0], routers[1] = routers[1], routers[0]
		}
		if change := e.book(f.routers, bytes, -1) + e.book(routers, bytes, 1); change <= -(bytes[0]+bytes[1])/2 {
			f.routers, f.moved = routers, true
			misfit, allowed = misfit+change, allowed-1
		} else {
			e.book(routers, bytes, -1)
			e.book(f.routers, bytes, 1)
		}
	}
	return allowed
}

// moveLong steers the flows that lie mostly in later steps of a series. Later flows can fill an entry
// but not empty it, so these aim at the series' floor, and at its mean only with what the floor cannot hold.
func (s *steering) moveLong(long []int32, perBps, total float64, allowed int) int {
	e, mean, sum := newExcess(s.excess.routers), s.net.Matrix, 0.0
	for _, i := range long {
		e.book(s.window[i].routers, s.bytes[i], 1)
		sum += s.bytes[i][0] + s.bytes[i][1]
	}
	held := min(sum, perBps*s.floor.TotalBps())
	e.want(s.floor, ratio(held, s.floor.TotalBps()))
	e.want(mean, (sum-held)/mean.TotalBps())
	return s.move(e, mean, long, matrixTolerance*total, allowed)
}

// floorOf returns the least rate of each entry over a series.
func floorOf(series *matrix.Series) *matrix.Matrix {
	floor := new(matrix.Matrix)
	for _, row := range series.Matrices[0].Bps {
		floor.Bps = append(floor.Bps, slices.Clone(row))
	}
	for _, m := range series.Matrices {
		for i, row := range m.Bps {
			for j, bps := range row {
				floor.Bps[i][j] = min(floor.Bps[i][j], bps)
			}
		}
	}
	return floor
}

// largestFirst orders the window's flows by the octave of their bytes. The long ones are those
// that lie mostly in later steps of a series.
func (s *steering) largestFirst(end float64) (long, short []int32) {
	var longs, shorts [64][]int32
	for i, bytes := range s.bytes {
		if b := bytes[0] + bytes[1]; b >= 1 {
			octaves := &shorts
			if s.Series != nil && s.window[i].shareBefore(max(end, s.stepEnd)) < 0.5 {
				octaves = &longs
			}
			octave := len(octaves) - 1 - min(math.Ilogb(b), len(octaves)-1)
			octaves[octave] = append(octaves[octave], int32(i))
		}
	}
	return slices.Concat(longs[:]...), slices.Concat(shorts[:]...)
}

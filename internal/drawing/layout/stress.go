package layout

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r2"
	"gonum.org/v1/gonum/stat"
)

// hops returns the number of links from one router to each.
func hops(neighbours [][]int, from int) []float64 {
	distance := make([]float64, len(neighbours))
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, v := range neighbours[queue[0]] {
			if distance[v] == 0 && v != from {
				distance[v], queue = distance[queue[0]]+1, append(queue, v)
			}
		}
	}
	return distance
}

// pivotScaling is classical scaling on the distances to a few far-apart routers
// (Brandes and Pich, "Eigensolver methods for progressive multidimensional scaling
// of large data"). It takes linear time.
func pivotScaling(neighbours [][]int) []r2.Vec {
	n := len(neighbours)
	points, pivots := make([]r2.Vec, n), min(n, 30)
	if n < 2 {
		return points
	}
	centred := mat.NewDense(pivots, n, nil)
	nearest, mean := slices.Repeat([]float64{math.Inf(1)}, n), make([]float64, n)
	for k := range pivots {
		row := centred.RawRowView(k)
		for v, d := range hops(neighbours, floats.MaxIdx(nearest)) {
			nearest[v], row[v] = min(nearest[v], d), d*d
		}
		floats.AddConst(-stat.Mean(row, nil), row)
		floats.AddScaled(mean, 1/float64(pivots), row)
	}
	for k := range pivots {
		floats.Sub(centred.RawRowView(k), mean)
	}
	var svd mat.SVD
	if !svd.Factorize(centred, mat.SVDThinV) {
		return points
	}
	var axes mat.Dense
	svd.VTo(&axes)
	lengths := svd.Values(nil)
	for v := range points {
		points[v] = r2.Vec{X: axes.At(v, 0) * math.Sqrt(lengths[0]), Y: axes.At(v, 1) * math.Sqrt(lengths[1])}
	}
	return points
}

// relieveStress moves each router in turn to where its distances best match its
// hop counts (Gansner, Koren and North, "Graph drawing by stress majorization").
// A round is quadratic, so a large graph gets few, and a huge one none.
func relieveStress(neighbours [][]int, points []r2.Vec) []r2.Vec {
	const work, leastRounds, mostRounds = 40_000_000, 8, 200
	rounds := min(work/max(len(points)*len(points), 1), mostRounds)
	if rounds < leastRounds || len(points) < 2 {
		return points
	}
	distances := make([][]float64, len(points))
	for v := range points {
		distances[v] = hops(neighbours, v)
	}
	span := floats.Max(distances[floats.MaxIdx(distances[0])])
	for v := range points {
		points[v] = r2.Scale(span, points[v])
	}
	for range rounds {
		for v := range points {
			var sum r2.Vec
			var weights float64
			for w, d := range distances[v] {
				if away := r2.Sub(points[v], points[w]); d > 0 {
					wanted := r2.Add(points[w], r2.Scale(d/math.Sqrt(r2.Norm2(away)+1e-12), away))
					sum, weights = r2.Add(sum, r2.Scale(1/(d*d), wanted)), weights+1/(d*d)
				}
			}
			if weights > 0 {
				points[v] = r2.Scale(1/weights, sum)
			}
		}
	}
	return points
}

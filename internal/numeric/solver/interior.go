package solver

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ErrNoSolution means that a problem is infeasible or unbounded, or too badly
// scaled to solve. Callers that must explain infeasibility use Problem.Soften.
var ErrNoSolution = errors.New("the optimisation found no solution")

const (
	maxIterations = 200
	precise       = 1e-11 // the relative error at which to stop
	acceptable    = 1e-6  // the relative error to settle for once rounding ends progress
	patience      = 5     // iterations without progress that show it has ended
	toBoundary    = 0.995 // the part of the way to x = 0 or z = 0 that a step may go
)

// Solve returns the optimal value of each column, by the predictor-corrector method
// (Mehrotra, "On the implementation of a primal-dual interior point method").
//
// An iteration costs the cube of the number of rows. Where rows fall into small
// groups that share no column, list each group together and the rows that link
// the groups last: the cost is then linear in the number of groups.
func Solve(ctx context.Context, p *Problem) ([]float64, error) {
	s := newInterior(p)
	if !s.start() {
		return nil, ErrNoSolution
	}
	best, bestError, bestAt := make([]float64, len(p.Columns)), math.Inf(1), 0
	for i := range maxIterations {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if e := s.measure(); e < bestError {
			copy(best, s.x)
			bestError, bestAt = e, i
		}
		if bestError < precise || bestError < acceptable && i-bestAt >= patience || !s.step() {
			break
		}
	}
	if bestError > acceptable {
		return nil, ErrNoSolution
	}
	return best, nil
}

// interior holds a problem in the form Ax = b, x ≥ 0, and the present iterate.
type interior struct {
	a       []Column
	b       []float64
	curved  bool
	normal  *normalEquations
	x, y, z []float64 // variables, multipliers of the rows, multipliers of x ≥ 0
	rp, rd  []float64 // residuals: b − Ax and c + Qx − Aᵀy − z
	d       []float64 // the diagonal of (Q + Z/X)⁻¹
}

// A direction is a Newton step.
type direction struct{ x, y, z []float64 }

func newInterior(p *Problem) *interior {
	s := &interior{a: slices.Clone(p.Columns)}
	for i, row := range p.Rows {
		s.b = append(s.b, row.Bound)
		switch row.Sense {
		case AtMost:
			s.a = append(s.a, Column{Entries: []Entry{{i, 1}}})
		case AtLeast:
			s.a = append(s.a, Column{Entries: []Entry{{i, -1}}})
		}
	}
	s.curved = slices.ContainsFunc(s.a, func(c Column) bool { return c.Curvature > 0 })
	s.normal = newNormalEquations(len(s.b), s.a)
	n := len(s.a)
	s.x, s.z, s.rd, s.d = make([]float64, n), make([]float64, n), make([]float64, n), slices.Repeat([]float64{1}, n)
	s.y, s.rp = make([]float64, len(s.b)), make([]float64, len(s.b))
	return s
}

func (c *Column) dot(y []float64) float64 {
	var sum float64
	for _, e := range c.Entries {
		sum += e.Value * y[e.Row]
	}
	return sum
}

func (c *Column) addTo(rows []float64, times float64) {
	for _, e := range c.Entries {
		rows[e.Row] += e.Value * times
	}
}

// start takes the least-squares solutions of the primal and the dual equations,
// and moves them well inside x, z > 0.
func (s *interior) start() bool {
	if len(s.a) == 0 || !s.normal.factorise(s.d) {
		return false
	}
	w := slices.Clone(s.b)
	s.normal.solve(w)
	for _, c := range s.a {
		c.addTo(s.y, c.Cost)
	}
	s.normal.solve(s.y)
	for j, c := range s.a {
		s.x[j] = c.dot(w)
		s.z[j] = c.Cost + c.Curvature*s.x[j] - c.dot(s.y)
	}
	const margin = 1e-2
	floats.AddConst(max(-1.5*floats.Min(s.x), 0)+margin, s.x)
	floats.AddConst(max(-1.5*floats.Min(s.z), 0)+margin, s.z)
	product, sumX, sumZ := floats.Dot(s.x, s.z), floats.Sum(s.x), floats.Sum(s.z)
	floats.AddConst(product/sumZ/2, s.x)
	floats.AddConst(product/sumX/2, s.z)
	return true
}

// measure computes the residuals, and returns the largest of the relative primal
// error, dual error and duality gap.
func (s *interior) measure() float64 {
	copy(s.rp, s.b)
	var objective, dual float64
	for j := range s.a {
		c := &s.a[j]
		c.addTo(s.rp, -s.x[j])
		gradient := c.Cost + c.Curvature*s.x[j]
		s.rd[j] = gradient - c.dot(s.y) - s.z[j]
		dual = max(dual, math.Abs(s.rd[j])/(1+math.Abs(gradient)+s.z[j]))
		objective += (c.Cost + gradient) / 2 * s.x[j]
	}
	primal := floats.Norm(s.rp, math.Inf(1)) / (1 + floats.Norm(s.b, math.Inf(1)))
	return max(primal, dual, floats.Dot(s.x, s.z)/(1+math.Abs(objective)))
}

// step moves the iterate, and reports whether it could.
func (s *interior) step() bool {
	n := len(s.a)
	target := make([]float64, n) // the wanted change in each product x_j·z_j
	for j := range n {
		s.d[j] = 1 / (s.a[j].Curvature + s.z[j]/s.x[j])
		target[j] = -s.x[j] * s.z[j]
	}
	if !s.normal.factorise(s.d) {
		return false
	}
	predictor := s.newton(target)
	primal, dual := s.stepLengths(predictor, 1)
	var predicted float64
	for j := range n {
		predicted += (s.x[j] + primal*predictor.x[j]) * (s.z[j] + dual*predictor.z[j])
	}
	gap := floats.Dot(s.x, s.z)
	shrink := predicted / gap
	centre := shrink * shrink * shrink * gap / float64(n)
	for j := range n {
		// The second-order term is that of the step that can be taken: the full
		// step's makes the method cycle when the predictor is blocked early.
		target[j] += centre - primal*dual*predictor.x[j]*predictor.z[j]
	}
	corrector := s.newton(target)
	primal, dual = s.stepLengths(corrector, toBoundary)
	floats.AddScaled(s.x, primal, corrector.x)
	floats.AddScaled(s.y, dual, corrector.y)
	floats.AddScaled(s.z, dual, corrector.z)
	return !floats.HasNaN(s.x)
}

// newton returns the step that removes the residuals and changes each product
// x_j·z_j by target[j], to first order.
func (s *interior) newton(target []float64) direction {
	step := direction{make([]float64, len(s.x)), make([]float64, len(s.y)), make([]float64, len(s.z))}
	for j := range s.a {
		step.x[j] = s.d[j] * (target[j]/s.x[j] - s.rd[j])
	}
	// The first pass solves A·D·Aᵀ·Δy = rp − A·Δx; the others refine away the
	// error of rounding and regularisation.
	left := make([]float64, len(s.y))
	for range 3 {
		copy(left, s.rp)
		for j := range s.a {
			s.a[j].addTo(left, -step.x[j])
		}
		s.normal.solve(left)
		floats.Add(step.y, left)
		for j := range s.a {
			step.x[j] += s.d[j] * s.a[j].dot(left)
		}
	}
	for j := range s.a {
		step.z[j] = (target[j] - s.z[j]*step.x[j]) / s.x[j]
	}
	return step
}

// stepLengths returns how far x and z can go in a direction and stay positive.
func (s *interior) stepLengths(step direction, part float64) (primal, dual float64) {
	length := func(at, by []float64) float64 {
		longest := 1.0
		for j, v := range by {
			if v < 0 {
				longest = min(longest, -part*at[j]/v)
			}
		}
		return longest
	}
	primal, dual = length(s.x, step.x), length(s.z, step.z)
	if s.curved { // Q ties x to the dual residual, so both must move alike
		return min(primal, dual), min(primal, dual)
	}
	return primal, dual
}

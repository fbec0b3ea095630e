// Package solver solves linear programs and quadratic programs with a diagonal
// objective by one interior-point method. It also writes a program for other
// solvers, and runs lp_solve on those with binary variables.
package solver

// A Problem is
//
//	minimise Σ_j Cost_j·x_j + ½·Curvature_j·x_j²  subject to the rows and x ≥ 0.
type Problem struct {
	Rows    []Row
	Columns []Column
}

// A Sense says how a row's sum compares with its bound.
type Sense int

// The senses of a row.
const (
	Equal Sense = iota
	AtMost
	AtLeast
)

// A Row is a constraint. Its coefficients are in the columns.
type Row struct {
	Name  string // for files: letters, digits and underscores; optional
	Sense Sense
	Bound float64
}

// A Column is a variable.
type Column struct {
	Name      string // as Row.Name
	Cost      float64
	Curvature float64 // not negative
	Binary    bool    // honoured by LPSolve and in files, not by Solve
	Entries   []Entry // no row twice
}

// An Entry is a variable's coefficient in one row.
type Entry struct {
	Row   int
	Value float64
}

// AddRow appends a row and returns its index.
func (p *Problem) AddRow(row Row) int {
	p.Rows = append(p.Rows, row)
	return len(p.Rows) - 1
}

// AddColumn appends a column and returns its index.
func (p *Problem) AddColumn(column Column) int {
	p.Columns = append(p.Columns, column)
	return len(p.Columns) - 1
}

// Soften lets a row miss its bound on either side, at a cost for each unit missed.
func (p *Problem) Soften(row int, cost float64) {
	if p.Rows[row].Sense != AtMost {
		p.AddColumn(Column{Cost: cost, Entries: []Entry{{row, 1}}})
	}
	if p.Rows[row].Sense != AtLeast {
		p.AddColumn(Column{Cost: cost, Entries: []Entry{{row, -1}}})
	}
}

// Objective returns the value of the objective at x.
func (p *Problem) Objective(x []float64) float64 {
	var sum float64
	for j, c := range p.Columns {
		sum += (c.Cost + c.Curvature*x[j]/2) * x[j]
	}
	return sum
}

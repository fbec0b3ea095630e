package solver

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
)

func (p *Problem) rowName(i int) string {
	if name := p.Rows[i].Name; name != "" {
		return name
	}
	return "r" + strconv.Itoa(i)
}

func (p *Problem) columnName(j int) string {
	if name := p.Columns[j].Name; name != "" {
		return name
	}
	return "x" + strconv.Itoa(j)
}

// WriteLP writes a linear problem in lp_solve's LP format.
func (p *Problem) WriteLP(w io.Writer) error {
	type term struct {
		column int
		value  float64
	}
	var objective []term
	rows := make([][]term, len(p.Rows))
	for j, c := range p.Columns {
		if c.Cost != 0 {
			objective = append(objective, term{j, c.Cost})
		}
		for _, e := range c.Entries {
			rows[e.Row] = append(rows[e.Row], term{j, e.Value})
		}
	}
	out := bufio.NewWriter(w)
	sum := func(label string, terms []term) {
		fmt.Fprintf(out, "%s:", label)
		if len(terms) == 0 {
			terms = []term{{0, 0}} // the format has no empty sum
		}
		for k, t := range terms {
			if k > 0 && k%8 == 0 {
				fmt.Fprint(out, "\n ")
			}
			fmt.Fprintf(out, " %+g %s", t.value, p.columnName(t.column))
		}
	}
	sum("min", objective)
	fmt.Fprint(out, ";\n\n")
	for i, row := range p.Rows {
		sum(p.rowName(i), rows[i])
		fmt.Fprintf(out, " %s %g;\n", [...]string{Equal: "=", AtMost: "<=", AtLeast: ">="}[row.Sense], row.Bound)
	}
	for j, c := range p.Columns {
		if c.Binary {
			fmt.Fprintf(out, "bin %s;\n", p.columnName(j))
		}
	}
	return out.Flush()
}

// WriteMPS writes a linear problem in free MPS format.
func (p *Problem) WriteMPS(w io.Writer) error {
	out := bufio.NewWriter(w)
	fmt.Fprint(out, "NAME flowloom\nROWS\n N objective\n")
	for i, row := range p.Rows {
		fmt.Fprintf(out, " %s %s\n", [...]string{Equal: "E", AtMost: "L", AtLeast: "G"}[row.Sense], p.rowName(i))
	}
	fmt.Fprint(out, "COLUMNS\n")
	for j, c := range p.Columns {
		name := p.columnName(j)
		if c.Cost != 0 || len(c.Entries) == 0 {
			fmt.Fprintf(out, " %s objective %g\n", name, c.Cost)
		}
		for _, e := range c.Entries {
			fmt.Fprintf(out, " %s %s %g\n", name, p.rowName(e.Row), e.Value)
		}
	}
	fmt.Fprint(out, "RHS\n")
	for i, row := range p.Rows {
		if row.Bound != 0 {
			fmt.Fprintf(out, " rhs %s %g\n", p.rowName(i), row.Bound)
		}
	}
	fmt.Fprint(out, "BOUNDS\n")
	for j, c := range p.Columns {
		if c.Binary {
			fmt.Fprintf(out, " BV bound %s\n", p.columnName(j))
		}
	}
	fmt.Fprint(out, "ENDATA\n")
	return out.Flush()
}

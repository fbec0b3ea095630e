package validate

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/flowloom/flowloom/internal/drawing/chart"
	"github.com/flowloom/flowloom/internal/text/units"
	"github.com/flowloom/flowloom/validate/internal/stats"
)

// What is aimed for is blue, what was made is orange and dashed or crossed, and
// chance is grey, in every figure.
func wantedMarks() chart.Style { return chart.Style{Colour: chart.Blue, Marker: chart.Ring} }
func madeMarks() chart.Style   { return chart.Style{Colour: chart.Vermilion, Marker: chart.Dot} }
func chanceMarks() chart.Style { return chart.Style{Colour: chart.Grey, Marker: chart.Cross} }
func thirdLine() chart.Style   { return chart.Style{Colour: chart.Grey, Width: 0.9} }
func wantedLine() chart.Style  { return chart.Style{Colour: chart.Blue, Width: 1.6} }
func madeLine() chart.Style    { return chart.Style{Colour: chart.Vermilion, Width: 1.4, Dashed: true} }

// line returns an empty series in a side's name and style.
func (s *study) line(side *side) chart.Series {
	if side == s.made {
		return chart.Series{Name: side.name, Style: madeLine()}
	}
	return chart.Series{Name: side.name, Style: wantedLine()}
}

// lines returns one series for each side, which fill completes.
func (s *study) lines(fill func(*side, *chart.Series)) []chart.Series {
	var all []chart.Series
	for _, side := range s.sides() {
		line := s.line(side)
		fill(side, &line)
		all = append(all, line)
	}
	return all
}

// addCDF draws a distribution as a staircase of at most 200 steps. Values below
// floor are drawn at it, since a logarithmic axis has no 0.
func addCDF(line *chart.Series, d stats.Distribution, floor float64) {
	const steps = 200
	if d.Count() == 0 {
		return
	}
	below := 0.0
	for i := range steps + 1 {
		v := max(d.Quantile(float64(i)/steps), floor)
		if p := d.CDF(v); p > below {
			line.Add(v, max(below, d.CDF(math.Nextafter(v, 0))))
			line.Add(v, p)
			below = p
		}
	}
}

// cdfChart draws staircases, each carried on to the end of the longest.
func cdfChart(x chart.Axis, of string, lines []chart.Series) chart.XY {
	end := math.Inf(-1)
	for _, line := range lines {
		if n := len(line.X); n > 0 {
			end = max(end, line.X[n-1])
		}
	}
	for i, line := range lines {
		if n := len(line.X); n > 0 && line.Y[n-1] == 1 && line.X[n-1] < end {
			lines[i].Add(end, 1)
		}
	}
	return chart.XY{X: x, Y: chart.Axis{Label: "Share of " + of + " at or below", Format: chart.Percent, Include: []float64{0, 1}}, Series: lines}
}

func logAxis(label string, format chart.Format) chart.Axis {
	return chart.Axis{Label: label, Format: format, Log: true, Tight: true}
}

func zeroAxis(label string, format chart.Format) chart.Axis {
	return chart.Axis{Label: label, Format: format, Include: []float64{0}}
}

// A column is one number for each link, or NaN.
type column struct {
	name  string
	style chart.Style
	value func(link int) float64
}

// maxNamedLinks is the number of rows that a dot plot can name.
const maxNamedLinks = 48

// linkChart plots columns over links, sorted by the first column: as a dot plot
// with a named row for each link or, if there are too many, against their rank.
func linkChart(names []string, axis chart.Axis, columns ...column) chart.XY {
	order := ranked(len(names), columns[0].value)
	c := chart.XY{X: chart.Axis{Label: "Links, from the highest “" + columns[0].name + "” down", Tight: true, Whole: true}, Y: axis}
	named := len(names) <= maxNamedLinks
	if named {
		c.X, c.Y = axis, chart.Axis{Label: "Link"}
		for _, link := range order {
			c.Rows = append(c.Rows, names[link])
		}
	}
	for _, column := range columns {
		s := chart.Series{Name: column.name, Style: column.style}
		for rank, link := range order {
			switch v := column.value(link); {
			case math.IsNaN(v):
			case named:
				s.Add(v, float64(rank))
			default:
				s.Add(float64(rank+1), v)
				s.Labels = append(s.Labels, names[link])
			}
		}
		c.Series = append(c.Series, s)
	}
	if !named { // among many links, the sorted column is a line on top
		c.Series[0].Style = chart.Style{Colour: c.Series[0].Style.Colour, Width: 1}
		slices.Reverse(c.Series)
	}
	return c
}

// ranked returns the numbers below n, from the largest value to the smallest.
func ranked(n int, value func(int) float64) []int {
	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(value(b), value(a)) })
	return order
}

func linkNames(links []Link) []string {
	names := make([]string, len(links))
	for i := range links {
		names[i] = links[i].name()
	}
	return names
}

// count writes a whole number with thousands separated.
func count(v float64) string {
	digits := strconv.FormatFloat(v, 'f', 0, 64)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func rate(bytes, seconds float64) string { return units.FormatRate(8 * bytes / seconds) }

func short(v float64) string { return chart.Plain.Text(v, 3) }

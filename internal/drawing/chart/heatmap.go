package chart

import (
	"image"
	"math"
	"slices"

	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/flowloom/flowloom/internal/text/textfile"
)

const (
	maxNamedCells = 40  // a side; past this, names no longer fit
	maxCells      = 200 // a side; past this, neighbours are averaged
)

// A HeatMap colours the cells of a square table. Zeros stay white.
type HeatMap struct {
	RowLabel, ColumnLabel string
	Names                 []string
	Values                [][]float64 // by row, then column
	// Colour runs over the values of its Include alone, so that maps can share a
	// key. Values beyond take the colours of its ends.
	Colour Axis
}

func (HeatMap) size() (w, h vg.Length) { return width, 330 }

func (m HeatMap) draw(c draw.Canvas) {
	key := m.Colour.fit(nil)
	c = drawColourBar(c, key)
	n := len(m.Names)
	p := newPlot()
	if n <= maxNamedCells {
		reversed := slices.Clone(m.Names)
		slices.Reverse(reversed)
		categories(m.ColumnLabel, m.Names, 13).apply(&p.X)
		categories(m.RowLabel, reversed, 13).apply(&p.Y)
		p.X.Tick.Label.Rotation, p.X.Tick.Label.XAlign, p.X.Tick.Label.YAlign = math.Pi/2, draw.XRight, draw.YCenter
		font := min(smallFont, 200/vg.Length(n)) // the side of the map is about 200 points
		p.X.Tick.Label.Font.Size, p.Y.Tick.Label.Font.Size = font, font
	} else {
		categories(m.ColumnLabel, nil, 0).apply(&p.X)
		categories(m.RowLabel, nil, 0).apply(&p.Y)
	}
	p.Add(plotter.NewImage(m.image(key), 0, 0, 1, 1))
	p.Draw(c)
}

// image has several pixels a cell, because viewers blur an image that they enlarge.
func (m HeatMap) image(key scale) image.Image {
	n := len(m.Names)
	cells := min(n, maxCells)
	pixels := max(400/cells, 1)
	picture := image.NewRGBA(image.Rect(0, 0, cells*pixels, cells*pixels))
	for i := range cells {
		for j := range cells {
			colour := white
			if v := m.mean(i*n/cells, (i+1)*n/cells, j*n/cells, (j+1)*n/cells); v > 0 {
				colour = Ramp(math.Round(64*key.position(v)) / 64) // few colours compress well
			}
			for k := range pixels * pixels {
				picture.Set(j*pixels+k%pixels, i*pixels+k/pixels, colour)
			}
		}
	}
	return picture
}

func (m HeatMap) mean(top, bottom, left, right int) float64 {
	var sum float64
	for _, row := range m.Values[top:bottom] {
		for _, v := range row[left:right] {
			sum += v
		}
	}
	return sum / float64((bottom-top)*(right-left))
}

// rows writes the table as it is drawn, since a row a cell would be 570,000 rows for 754 routers.
func (m HeatMap) rows(yield func(...string)) {
	cells := []string{m.Colour.Label + `: ` + m.RowLabel + ` \ ` + m.ColumnLabel}
	for _, name := range m.Names {
		cells = append(cells, textfile.EscapeCell(name))
	}
	yield(cells...)
	for i, row := range m.Values {
		cells[0] = textfile.EscapeCell(m.Names[i])
		for j, v := range row {
			cells[j+1] = cell(v)
		}
		yield(cells...)
	}
}

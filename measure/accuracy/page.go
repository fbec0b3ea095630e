package main

import (
	"context"
	"fmt"
	"strings"
)

// A page is a Markdown document being written.
type page struct {
	ctx    context.Context
	blocks []string
}

// text adds a heading, paragraph or list.
func (p *page) text(markdown string) { p.blocks = append(p.blocks, strings.TrimSpace(markdown)) }

// textf is text with measured figures in it.
func (p *page) textf(format string, args ...any) { p.text(fmt.Sprintf(format, args...)) }

// table adds a table whose first row is its header.
func (p *page) table(rows [][]string) {
	line := func(cells []string) string { return "| " + strings.Join(cells, " | ") + " |" }
	lines := []string{line(rows[0]), strings.Repeat("|---", len(rows[0])) + "|"}
	for _, row := range rows[1:] {
		lines = append(lines, line(row))
	}
	p.text(strings.Join(lines, "\n"))
}

func (p *page) markdown() []byte { return []byte(strings.Join(p.blocks, "\n\n") + "\n") }

// number gives three significant digits, and never an exponent for large values.
func number(x float64) string {
	if x >= 100 || x <= -100 {
		return fmt.Sprintf("%.0f", x)
	}
	return fmt.Sprintf("%.3g", x)
}

// percent gives a fraction as a percentage.
func percent(fraction float64) string { return fmt.Sprintf("%.1f%%", 100*fraction) }

// deviation gives how far value lies from reference, with its sign.
func deviation(value, reference float64) string {
	return fmt.Sprintf("%+.1f%%", 100*(value/reference-1))
}

package flowlog

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/text/textfile"
)

// DefaultIdleTimeout is the longest pause between two records of one flow.
const DefaultIdleTimeout = 60 * time.Second

// headLines is how far into a file its first record or header is looked for.
const headLines = 100

// Options change how a log is read. The zero value takes every default.
type Options struct {
	IdleTimeout time.Duration
}

// A Summary says what a log held.
type Summary struct {
	Format   string           // such as "Zeek conn.log"
	Rows     int64            // records read, the skipped ones included
	Skipped  map[string]int64 // rows that are no IP flow, by reason
	Warnings []string         // each names the file
	// Truncated says that the file or its compressed stream ends within a record.
	// Every record before that one was read, and a warning gives the line.
	Truncated bool
}

// Detect reports whether the start of a file, a few kilobytes or more, looks like a
// flow log. It also accepts a log that lacks a column, so that Read can name it.
func Detect(head []byte) bool {
	lines := textfile.NewLines("", bytes.NewReader(head))
	switch syntaxOf(lines) {
	case zeekSyntax, jsonSyntax:
		return true
	}
	_, _, found := findColumns(lines, lines.Table())
	return found
}

// Read calls visit with each flow of the log in r, which messages call name. The
// flow is valid only during the call. Flows come in no particular order.
func (o Options) Read(name string, r io.Reader, visit func(*flows.Flow) error) (Summary, error) {
	l := &log{name: name, lines: textfile.NewLines(name, r), visit: visit}
	l.joiner = newJoiner(cmp.Or(o.IdleTimeout, DefaultIdleTimeout), joinWindow, visit)
	l.row.log = l
	var err error
	switch syntaxOf(l.lines) {
	case zeekSyntax:
		err = l.readZeek()
	case jsonSyntax:
		err = l.readJSON()
	default:
		err = l.readTable()
	}
	if errors.Is(err, io.ErrUnexpectedEOF) && l.format != nil {
		l.cutShort(l.lines.Line() + 1)
		err = nil
	}
	if err == nil {
		err = l.joiner.flush()
	}
	return l.summary, err
}

// A log is the state of reading one file.
type log struct {
	name    string
	lines   *textfile.Lines
	visit   func(*flows.Flow) error
	format  *format
	row     row
	record  record
	joiner  *joiner
	summary Summary
	warned  []string
}

type syntax int

const (
	tableSyntax syntax = iota
	zeekSyntax
	jsonSyntax
)

func syntaxOf(lines *textfile.Lines) syntax {
	head := lines.Peek(headLines)
	for i, line := range head {
		switch line = strings.TrimSpace(line); {
		case strings.HasPrefix(line, zeekFields), strings.HasPrefix(line, `#separator \x`):
			return zeekSyntax
		case isJSONFiller(line):
		case strings.HasPrefix(line, "{"), strings.HasPrefix(line, "["):
			// Scenarios and topologies are JSON too; only a log names addresses so.
			if slices.ContainsFunc(head[i:], func(line string) bool {
				key := textfile.Key(line)
				return strings.Contains(key, "origh") || strings.Contains(key, "srcip")
			}) {
				return jsonSyntax
			}
		}
	}
	return tableSyntax
}

// use starts reading rows whose cells have these names, and returns the position of
// each column among them.
func (l *log) use(f *format, header textfile.Header) (positions, error) {
	at := f.locate(header)
	if missing := f.missing(at); missing != "" {
		return at, fmt.Errorf("this looks like %s, but has no column %s%s", f.name, missing, f.hint)
	}
	l.format, l.summary.Format = f, f.name
	for c, i := range at {
		l.row.names[c] = ""
		if i >= 0 {
			l.row.names[c] = header.Names[i]
		}
	}
	return at, nil
}

// take turns the cells of one row into a flow.
func (l *log) take(line int, cells []string, at *positions) error {
	l.summary.Rows++
	l.row.fill(cells, at)
	r := &l.record
	*r = record{}
	skip := l.format.read(&l.row, r)
	switch {
	case l.row.err != nil:
		return &textfile.Error{Name: l.name, Line: line, Err: l.row.err}
	case skip != "":
		if l.summary.Skipped == nil {
			l.summary.Skipped = map[string]int64{}
		}
		l.summary.Skipped[skip]++
		return nil
	case l.format.inPieces:
		return l.joiner.add(r)
	}
	return l.visit(&r.Flow)
}

// warn adds a warning, the first time that it arises.
func (l *log) warn(warning string) {
	if !slices.Contains(l.warned, warning) {
		l.warned = append(l.warned, warning)
		l.summary.Warnings = append(l.summary.Warnings, l.name+": "+warning)
	}
}

func (l *log) cutShort(line int) {
	l.summary.Truncated = true
	l.warn(fmt.Sprintf("cut short in line %d; the records before it were kept", line))
}

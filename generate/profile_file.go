package generate

import (
	"bytes"
	"slices"
	"strings"

	"github.com/flowloom/flowloom/internal/text/textfile"
)

// maxProfileBytes holds a year of levels a minute apart, each with its time.
const maxProfileBytes = 32 << 20

// LoadLevels reads Profile.Levels from a table with a row for each step. The level is the
// row's last cell, so a first column may name the step. Rows before the first level are titles.
func LoadLevels(path string) ([]float64, error) {
	text, err := textfile.ReadFile(path, maxProfileBytes)
	if err != nil {
		return nil, err
	}
	var levels []float64
	table := textfile.NewTable(path, bytes.NewReader(text))
	for table.Scan() {
		cells := table.Cells()
		last := len(cells) - 1
		for last > 0 && levels == nil && strings.TrimSpace(cells[last]) == "" {
			last--
		}
		level, err := table.Float(last)
		switch {
		case err != nil && levels == nil:
			continue
		case err != nil:
			return nil, err
		case !(level >= 0 && level <= maxBytes):
			return nil, table.Errorf("the level is %g; it must be from 0 to %.3g", level, float64(maxBytes))
		}
		levels = append(levels, level)
	}
	if table.Err() == nil && (levels == nil || slices.Max(levels) == 0) {
		return nil, textfile.Errorf(path, 0, "the file has no level above 0: give one number a line")
	}
	return levels, table.Err()
}

package textfile

import (
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// EscapeCell returns text for a CSV cell that a spreadsheet shows and does not
// evaluate: it puts an apostrophe before text that starts like a formula.
// [UnescapeCell] undoes it exactly. Quoting the cell is still up to the caller.
func EscapeCell(text string) string {
	if startsFormula(text) {
		return "'" + text
	}
	return text
}

// UnescapeCell is the inverse of [EscapeCell].
func UnescapeCell(cell string) string {
	if text, ok := strings.CutPrefix(cell, "'"); ok && startsFormula(text) {
		return text
	}
	return cell
}

// startsFormula looks past apostrophes, so that text which seems escaped already is
// escaped again and survives the round trip.
func startsFormula(text string) bool {
	text = strings.TrimLeft(text, "' ")
	return strings.IndexAny(text, "=+-@\t\r\n＝＋－＠") == 0
}

// Printable writes the control characters of text as Go escapes, so that a name cannot
// steer a terminal that shows it.
func Printable(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			out.WriteRune(r)
		}
	}
	return out.String()
}

// CleanName returns a name in the one form in which names are compared: without
// surrounding space, with ordinary spaces for no-break ones, and accents composed.
func CleanName(name string) string {
	return norm.NFC.String(strings.TrimSpace(strings.ReplaceAll(name, "\u00a0", " ")))
}

// Key returns only the letters and digits of a column name or keyword, in lower
// case, so that "src_ip", "Src IP " and "SRCIP" are equal.
func Key(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, norm.NFKC.String(name))
}

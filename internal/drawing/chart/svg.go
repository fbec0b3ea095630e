package chart

import (
	"io"
	"strings"

	"gonum.org/v1/plot/vg/vgsvg"
)

// WriteSVG writes c as an SVG document that may also stand inside an HTML page.
func WriteSVG(w io.Writer, c Chart) error {
	page := vgsvg.New(c.size())
	paint(c, page)
	var document strings.Builder
	if _, err := page.WriteTo(&document); err != nil {
		return err
	}
	_, element, _ := strings.Cut(document.String(), "<svg ")
	// Each pattern holds a quotation mark, which is escaped in a user's text.
	mend := strings.NewReplacer(
		`"font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`, `"`,
		`"data:image/jpg;`, `"data:image/png;`, // gonum mislabels its images
		`<image x="`, `<image preserveAspectRatio="none" x="`,
	)
	// Arial and Helvetica have the widths of the font in which the text was laid out.
	const root = `<svg font-family="Liberation Sans,Arial,Helvetica,sans-serif" stroke-linejoin="round" `
	_, err := mend.WriteString(w, root+element)
	return err
}

package units

import "fmt"

// Count prints a number of things, as in "1 flow" and "2 flows".
func Count[N int | int64](n N, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

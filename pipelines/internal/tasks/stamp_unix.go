//go:build unix

package tasks

import (
	"fmt"

	"golang.org/x/sys/unix"
)

// Stamp returns text that changes whenever a file does, without reading the file:
// a login node cannot digest a day of captures. It holds the time of the last
// change of status, which, unlike that of modification, cannot be set back.
func Stamp(path string) string {
	var s unix.Stat_t
	if err := unix.Stat(path, &s); err != nil {
		return err.Error()
	}
	return fmt.Sprint(s.Size, s.Mtim.Nano(), s.Ctim.Nano())
}

//go:build !unix

package tasks

import (
	"fmt"
	"os"
)

// Stamp returns a file's size and time of modification.
func Stamp(path string) string {
	info, err := os.Stat(path)
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(info.Size(), info.ModTime().UnixNano())
}

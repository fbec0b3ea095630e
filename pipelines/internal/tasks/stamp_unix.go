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
	if s.Mode&unix.S_IFMT == unix.S_IFREG {
		// On NFS stat may answer from a cache, and open asks the server.
		if fd, err := unix.Open(path, unix.O_RDONLY|unix.O_CLOEXEC, 0); err == nil {
			_, _ = unix.Fstat(fd, &s), unix.Close(fd) // on an error the first answer stands
		}
	}
	return fmt.Sprint(s.Size, s.Mtim.Nano(), s.Ctim.Nano())
}

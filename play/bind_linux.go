package play

import (
	"syscall"

	"golang.org/x/sys/unix"
)

// lateBinding has the kernel choose a socket's port when it connects, and not when it is bound to
// the player's address. One port then serves a connection to each destination.
func lateBinding(_, _ string, socket syscall.RawConn) error {
	return socket.Control(func(fd uintptr) {
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_IP, unix.IP_BIND_ADDRESS_NO_PORT, 1) // without it, ports only run out sooner
	})
}

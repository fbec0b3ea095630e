//go:build !linux

package play

import "syscall"

func lateBinding(_, _ string, _ syscall.RawConn) error { return nil }

func reserveFiles(syscall.Conn) {}

package addrindex

import (
	"net/netip"
	"testing"
)

func TestFamiliesShareOneNumbering(t *testing.T) {
	x := New()
	addresses := []string{"192.0.2.1", "::ffff:192.0.2.1", "2001:db8::1", "0.0.0.0"}
	for i, text := range addresses {
		addr := netip.MustParseAddr(text)
		if _, known := x.Lookup(addr); known || x.Add(addr) != int32(i) {
			t.Errorf("%v is not new, or not number %d", addr, i)
		}
	}
	for i, text := range addresses {
		if got, known := x.Lookup(netip.MustParseAddr(text)); !known || got != int32(i) {
			t.Errorf("%s has number %d, %v", text, got, known)
		}
	}
}

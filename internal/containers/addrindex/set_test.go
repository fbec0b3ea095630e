package addrindex

import (
	"fmt"
	"net/netip"
	"testing"
)

func TestASetGoesOnInBitmaps(t *testing.T) {
	set := &Set{listed: New(), room: 10}
	each := func(visit func(addr netip.Addr, in bool)) {
		for i := range 200 {
			for _, form := range []string{"10.0.0.%d", "2001:db8::%x", "2001:db8:%x::1:1"} {
				visit(netip.MustParseAddr(fmt.Sprintf(form, i)), i%2 == 0)
			}
		}
	}
	each(func(addr netip.Addr, in bool) {
		if in {
			set.Add(addr)
		}
	})
	each(func(addr netip.Addr, in bool) {
		if set.Has(addr) != in {
			t.Errorf("Has(%v) is not %t", addr, in)
		}
	})
}

package ipproto

import "testing"

func TestParse(t *testing.T) {
	for text, want := range map[string]uint8{
		"TCP": 6, "17": 17, "6.0": 6, "IPIP": 4, "ipnip": 4, "IPv6": 41, "ipv6-icmp": 58, "ICMP6": 58,
		"OSPF": 89, "OSPFIGP": 89, "3pc": 34, "UDP-L": 136, "Frag6": 44, "hopopt": 0, "nsh": 145,
	} {
		if got, err := Parse(text); got != want || err != nil {
			t.Errorf("Parse(%q) = %d, %v; want %d", text, got, err, want)
		}
	}
	for _, text := range []string{"", "256", "-1", "http", "cp", "=6"} {
		if got, err := Parse(text); err == nil {
			t.Errorf("Parse(%q) = %d; want an error", text, got)
		}
	}
}

func TestNamesReadBack(t *testing.T) {
	for proto := range 256 {
		if got, err := Parse(Name(uint8(proto))); int(got) != proto || err != nil {
			t.Errorf("%d is named %q, which reads as %d, %v", proto, Name(uint8(proto)), got, err)
		}
	}
}

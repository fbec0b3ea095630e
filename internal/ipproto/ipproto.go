// Package ipproto names IP protocols as flow tools do.
package ipproto

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/textfile"
)

// Name returns the name of one of the few protocols on which all tools agree, in
// capitals, and the number of any other.
func Name(proto uint8) string {
	switch proto {
	case flows.ICMP:
		return "ICMP"
	case flows.TCP:
		return "TCP"
	case flows.UDP:
		return "UDP"
	case 47:
		return "GRE"
	case 50:
		return "ESP"
	}
	return strconv.Itoa(int(proto))
}

// Parse reads a protocol's number or name, in any letter case.
func Parse(text string) (uint8, error) {
	switch text { // nearly every row of a log
	case "tcp", "TCP", "6":
		return flows.TCP, nil
	case "udp", "UDP", "17":
		return flows.UDP, nil
	}
	if number, err := textfile.ParseInt(text); err == nil {
		if number < 0 || number > math.MaxUint8 {
			return 0, fmt.Errorf("%d is not an IP protocol number", number)
		}
		return uint8(number), nil
	}
	if key := textfile.Key(text); key != "" {
		if _, rest, found := strings.Cut(numbers, " "+key+"="); found {
			digits, _, _ := strings.Cut(rest, " ")
			number, err := strconv.ParseUint(digits, 10, 8)
			return uint8(number), err
		}
	}
	return 0, fmt.Errorf("%s is not an IP protocol", textfile.Quote(text))
}

// HasPorts reports whether a protocol's header starts with two port numbers: TCP,
// UDP, DCCP, SCTP and UDP-Lite.
func HasPorts(proto uint8) bool {
	return proto == flows.TCP || proto == flows.UDP || proto == 33 || proto == 132 || proto == 136
}

// numbers holds the keywords of the IANA registry, and the short forms that nfdump
// and Argus print, as [textfile.Key] spells them.
const numbers = " icmp=1 tcp=6 udp=17 gre=47 esp=50 icmp6=58 icmpv6=58 ipv6icmp=58 "

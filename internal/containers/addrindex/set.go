package addrindex

import (
	"encoding/binary"
	"net/netip"
)

// mostListed is the size at which a set's index takes about as much memory as one bitmap.
const mostListed = 1 << 23

// A Set holds any number of addresses in bounded memory. Beyond its first eight million it has
// a bitmap of 512 MiB for IPv4, which is exact, and one for a hash of the others: with n of
// them there, it has any other such address with the chance n/2³².
type Set struct {
	listed  *Index
	room    int
	bitmaps [2][]uint64
}

// NewSet returns an empty set.
func NewSet() *Set { return &Set{listed: New(), room: mostListed} }

// Add puts in an address that is not in yet.
func (s *Set) Add(addr netip.Addr) {
	if s.room > 0 {
		s.room--
		s.listed.Add(addr)
		return
	}
	family, bit := bitOf(addr)
	if s.bitmaps[family] == nil {
		s.bitmaps[family] = make([]uint64, 1<<32/64)
	}
	s.bitmaps[family][bit/64] |= 1 << (bit % 64)
}

// Has reports whether an address is in the set.
func (s *Set) Has(addr netip.Addr) bool {
	if _, listed := s.listed.Lookup(addr); listed {
		return true
	}
	family, bit := bitOf(addr)
	return s.bitmaps[family] != nil && s.bitmaps[family][bit/64]>>(bit%64)&1 != 0
}

func bitOf(addr netip.Addr) (family int, bit uint32) {
	if addr.Is4() {
		return 0, key(addr)
	}
	const golden = 0x9e3779b97f4a7c15 // Fibonacci hashing
	raw := addr.As16()
	network := binary.BigEndian.Uint64(raw[:8]) * golden
	return 1, uint32((network ^ network>>32 ^ binary.BigEndian.Uint64(raw[8:])) * golden >> 32)
}

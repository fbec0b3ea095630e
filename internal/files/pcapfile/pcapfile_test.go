package pcapfile

import (
	"bytes"
	"errors"
	"testing"

	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
)

func TestGopacketReadsIt(t *testing.T) {
	const at = 1_700_000_000_123_456_789
	var file bytes.Buffer
	w := NewWriter(&file, RawIP, 100)
	if err := errors.Join(w.Write(at, []byte("head"), 1500), w.Flush()); err != nil {
		t.Fatal(err)
	}
	r, err := pcapgo.NewReader(&file)
	if err != nil {
		t.Fatal(err)
	}
	data, info, err := r.ReadPacketData()
	if err != nil || string(data) != "head" || info.Length != 1500 || info.Timestamp.UnixNano() != at ||
		r.LinkType() != layers.LinkTypeRaw || r.Snaplen() != 100 {
		t.Errorf("read %q, %+v, %v on link type %v", data, info, err, r.LinkType())
	}
	for _, at := range []int64{-1, 1e9 << 32} {
		if err := w.Write(at, nil, 0); !errors.Is(err, ErrTime) {
			t.Errorf("time %d: got %v", at, err)
		}
	}
}

package tcp

import (
	"math/rand/v2"
	"testing"
)

func TestReceiverAgreesWithASet(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		var r Receiver
		arrived, expected := map[int64]bool{}, int64(0)
		for range 60 {
			seq := max(expected+rng.Int64N(8)-2, 0)
			inOrder := seq == expected && int64(len(arrived)) == expected
			want := inOrder && seq > 0 && !r.Owes()
			for arrived[seq] = true; arrived[expected]; {
				expected++
			}
			mayWait := r.Receive(seq)
			if mayWait != want || r.expected != expected {
				t.Fatalf("after %d: expects %d and may wait: %t; want %d, %t", seq, r.expected, mayWait, expected, want)
			}
			if !mayWait {
				r.Acknowledge()
			}
		}
	}
}

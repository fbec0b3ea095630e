package pqueue

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/flowloom/flowloom/internal/testenv"
)

func TestQueueAgreesWithASortedSlice(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		var q Queue[int, int]
		var want []int
		for _, key := range rapid.SliceOf(rapid.IntRange(0, 50)).Draw(t, "keys") {
			if key%3 == 0 && q.Len() > 0 {
				q.ReplaceMin(key, -key)
				want[0] = key
			} else {
				q.Push(key, -key)
				want = append(want, key)
			}
			slices.Sort(want)
		}
		for _, key := range want {
			if k, v := q.Pop(); k != key || v != -key {
				t.Fatalf("Pop() = %d, %d, want %d, %d", k, v, key, -key)
			}
		}
		if q.Len() != 0 {
			t.Fatalf("%d values left over", q.Len())
		}
	})
}

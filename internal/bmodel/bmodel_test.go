package bmodel

import (
	"math"
	"testing"

	"pgregory.net/rapid"
)

func TestPiecesTileTheFlow(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := Profile{
			Seconds:    rapid.Float64Range(1e-4, 1e4).Draw(t, "seconds"),
			Bytes:      rapid.Float64Range(40, 1e7).Draw(t, "bytes"),
			Burstiness: rapid.Float64Range(0, 0.9).Draw(t, "burstiness"),
			Seed:       rapid.Uint64().Draw(t, "seed"),
		}
		var last Piece
		for c := range p.Pieces() {
			middle, share := (c.From+c.To)/2, (c.Before+c.After)/2
			if c.From != last.To || c.Before != last.After || p.PieceAt(c.From) != c {
				t.Fatalf("%+v follows %+v", c, last)
			}
			if math.Abs(p.ShareBy(middle)-share) > 1e-6 || math.Abs(p.TimeOf(share)-middle) > 1e-6*p.Seconds {
				t.Fatalf("%+v: share %g, time %g", c, p.ShareBy(middle), p.TimeOf(share))
			}
			last = c
		}
		if last.To != p.Seconds || last.After != 1 {
			t.Fatalf("the last piece is %+v", last)
		}
	})
}

// After n halvings the squares of the shares sum to (b² + (1−b)²)ⁿ.
func TestSecondMoment(t *testing.T) {
	const halvings, b = 6, 0.8
	p := Profile{Seconds: 1 << halvings, Bytes: 1e12, Burstiness: 2*b - 1, Seed: 3}
	var sum float64
	for i := range 1 << halvings {
		sum += math.Pow(p.ShareBy(float64(i+1))-p.ShareBy(float64(i)), 2)
	}
	if want := math.Pow(b*b+(1-b)*(1-b), halvings); math.Abs(sum-want) > 1e-9 {
		t.Errorf("got %g, want %g", sum, want)
	}
}

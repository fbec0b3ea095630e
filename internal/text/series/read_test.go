package series

import (
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/flowloom/flowloom/internal/testenv"
)

func TestForms(t *testing.T) {
	for _, c := range []struct {
		name, text, column string
		want               []float64
	}{
		{"plain", "1\n2.5\n-3\n", "", []float64{1, 2.5, -3}},
		{"Windows", "\ufeffLevel\r\n\r\n1\r\n2.5\r\n", "", []float64{1, 2.5}},
		{"numbered rows", "\"\",\"x\"\n\"1\",7\n\"2\",8\n\"3\",9\n", "", []float64{7, 8, 9}},
		{"trace", " 10.1 100\n 10.2 50\n 11.15 7\n 13.2 1\n", "", []float64{150, 7, 0}},
		{"trace with decimal commas", "10,1;100\n10,2;50\n11,15;7\n13,2;1\n", "", []float64{150, 7, 0}},
		{"named columns", "No.,Length,Time\n1,100,0\n2,50,0.1\n3,1,1.5\n", "", []float64{150}},
		{"column by name", "a,b,c\n1,2,3\n4,5,6\n", "B", []float64{2, 5}},
		{"row of units", "slot,bytes\n-,B\n1,7\n2,8\n", "bytes", []float64{7, 8}},
		{"column by position", "1 2 3\n4 5 6\n", "3", []float64{3, 6}},
	} {
		f, err := Parse(c.name, strings.NewReader(c.text), Options{Column: c.column})
		if err != nil {
			t.Error(err)
		} else if got, err := f.Bin(time.Second); !slices.Equal(got, c.want) {
			t.Errorf("%s: %v, %v; want %v", c.name, got, err, c.want)
		}
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                     "f: holds no numbers",
		"1\n2\nNaN\n":          "f:3:",
		"1 2\n3\n4 5\n":        "f:2:",
		"time,bytes\n0.1,\n":   "no size",
		"1 2 3\n":              "f:1: has 3 columns",
		"9 1\n3 1\n7 1\n2 1\n": "not in order",
		"0 1\n1 -1\n5 1\n":     "negative",
		"0 1\n1 1\n9e8 1\n":    "wider",
	} {
		f, err := Parse("f", strings.NewReader(text), Options{})
		if err == nil {
			_, err = f.Bin(time.Millisecond)
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: error %v, want one with %q", text, err, want)
		}
	}
}

// The figures are awk's.
func TestBellcoreTrace(t *testing.T) {
	f, err := Read(testenv.Shared(t, "data/series/BC-pAug89-first100k.TL"), Options{})
	if err != nil {
		t.Fatal(err)
	}
	bins, err := f.Bin(time.Second)
	if err != nil || len(f.Values) != 100001 || len(bins) != 252 || floats.Sum(bins) != 46398111 {
		t.Errorf("%d packets, %d bins, %.0f bytes, error %v", len(f.Values), len(bins), floats.Sum(bins), err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add("1\n2\n")
	f.Add("time;bytes\n0,5;40\n0,7;1500\n2;9\n")
	f.Add("-9e9 1\n9e9 1\n")
	f.Fuzz(func(t *testing.T, text string) {
		file, err := Parse("f", strings.NewReader(text), Options{})
		if err != nil {
			return
		}
		if file.Times != nil && (len(file.Times) != len(file.Values) || slices.Min(file.Times) != 0) {
			t.Errorf("times %v for values %v", file.Times, file.Values)
		}
		if _, err := file.Bin(1000 * time.Hour); err != nil {
			t.Error(err)
		}
	})
}

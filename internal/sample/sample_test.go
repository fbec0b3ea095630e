package sample_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/ingest"
	"github.com/flowloom/flowloom/internal/sample"
)

func capture(t *testing.T, seed uint64, duration time.Duration) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := sample.Write(t.Context(), &file, sample.Options{Seed: seed, Duration: duration}); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestTheSeedDecides(t *testing.T) {
	first := capture(t, 1, time.Second)
	if !bytes.Equal(first, capture(t, 1, time.Second)) || bytes.Equal(first[200:], capture(t, 2, time.Second)[200:]) {
		t.Error("the capture does not follow the seed")
	}
	if !bytes.Contains(first[:200], []byte("Synthetic")) {
		t.Error("the capture is not labelled as synthetic")
	}
}

func TestItHasWhatRealTracesHave(t *testing.T) {
	var all flows.Slice
	opts := ingest.Options{Stdin: bytes.NewReader(capture(t, sample.DefaultSeed, sample.DefaultDuration)), Strict: true}
	summary, _, err := ingest.Read(t.Context(), []string{ingest.Stdin}, opts, &all)
	if err != nil {
		t.Fatal(err)
	}
	count := map[string]int{}
	var sizes []int64
	starts := make([]float64, 600)
	for _, f := range all {
		for kind, is := range map[string]bool{
			"TCP": f.Proto == flows.TCP, "UDP": f.Proto == flows.UDP, "IPv6": f.SrcIP.Is6(),
			"scan": f.Flags == flows.SYN && f.RevPackets == 0, "slow": f.Duration > 10*time.Second,
		} {
			if is {
				count[kind]++
			}
		}
		sizes = append(sizes, f.Size())
		starts[f.Start.Sub(summary.Span.Start)/(100*time.Millisecond)]++
	}
	for _, kind := range []string{"TCP", "UDP", "IPv6", "scan", "slow"} {
		if count[kind] < 30 {
			t.Errorf("only %d flows are %s", count[kind], kind)
		}
	}
	slices.Sort(sizes)
	var top int64
	for _, size := range sizes[len(sizes)*99/100:] {
		top += size
	}
	if share := float64(top) / float64(summary.IPBytes); share < 0.3 {
		t.Errorf("the largest 1%% of flows have only %.2f of the bytes", share)
	}
	mean, variance := float64(len(all))/600, 0.0
	for _, n := range starts {
		variance += (n - mean) * (n - mean) / 600
	}
	if variance < 2*mean {
		t.Errorf("arrivals have variance %.1f at mean %.1f, much like Poisson's", variance, mean)
	}
}

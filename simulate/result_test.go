package simulate_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/packet"
)

func TestCompletionTimesCanAlwaysBeRead(t *testing.T) {
	for _, bytes := range []int64{0, 10_000} { // a long-lived flow, and a finite one
		s := &simulate.Scenario{
			DurationS: 1, TCP: simulate.DefaultTCP(),
			Links: []simulate.Link{{A: "a", B: "b", Mbps: 1, DelayMS: 1, BufferPackets: 20}},
			Flows: []simulate.Flow{{Src: "a", Dst: "b", Bytes: bytes}},
		}
		result, err := packet.Run(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		text, err := json.Marshal(result.Summary)
		if err != nil {
			t.Fatal(err)
		}
		var stored simulate.Summary
		if err := json.Unmarshal(text, &stored); err != nil {
			t.Fatal(err)
		}
		finite := bytes > 0
		for _, got := range []simulate.Summary{result.Summary, stored} {
			if (got.MeanS != nil) != finite || (got.Finished == 1) != finite || (got.Completions != nil) != finite {
				t.Errorf("%d bytes: %+v", bytes, got)
			}
		}
		if strings.Contains(string(text), "completion_mean_s") != finite {
			t.Errorf("%d bytes: %s", bytes, text)
		}
	}
}

package model

import (
	"slices"

	"github.com/flowloom/flowloom/flows"
)

// A Pattern is how the flows of a cell use their bytes and their time. It makes a
// [flows.Connection] of any size and duration. Arrays hold the forward direction first.
type Pattern struct {
	Transport flows.Transport `json:"transport"`
	Inferred  flows.Inferred  `json:"inferred,omitempty"`
	Header    uint8           `json:"header"`
	Segment   [2]uint16       `json:"segment,omitzero"`
	// Overhead is the mean number of a packet's bytes that are not payload.
	Overhead [2]float64 `json:"overhead"`
	// LogRTT is ln(1 + the round trip in microseconds), or 0 if that is unknown.
	LogRTT Spread `json:"log_rtt,omitzero"`
	// RateLimit is in bits of payload a second, or 0 for none.
	RateLimit [2]float64 `json:"rate_limit,omitzero"`
	// Pause is the share of the duration that is spent in pauses.
	Pause float64 `json:"pause,omitempty"`
	Runs  []Run   `json:"runs,omitempty"`
}

// A Run is a [flows.Run] in proportion to its connection. The constants below index it.
type Run [6]float64

// The values of a [Run].
const (
	RunCount       = iota // of exchanges
	RunRequest            // its share of the forward payload
	RunServerPause        // its share of all pauses
	RunResponse           // its share of the reverse payload
	RunClientPause        // its share of all pauses
	RunConcurrent         // 1 or 0
)

// A pattern has up to leastRuns runs, and a part of sharedRuns besides. At about 25 bytes
// each, sharedRuns take a tenth of MaxBytes.
const leastRuns, sharedRuns = 4, 8000

// patternDigits is the precision of the values that come from a single flow.
const patternDigits = 2

// A patternTally gathers a [Pattern]. The exchanges of different flows do not line up,
// and their mean would have none of their bursts. So the runs are those of one flow,
// chosen by lot, without its size and duration.
type patternTally struct {
	chosen            flows.Connection
	pause, lot        float64
	rtt               tally
	packets, overhead [2]int64
}

func (t *patternTally) add(f *flows.Flow, o *outline) {
	if f.Transport == flows.RecordOnly {
		return
	}
	if u := lot(flowKey(f), 5); t.chosen.Transport == flows.RecordOnly || u < t.lot {
		t.chosen, t.pause, t.lot = f.Connection, o.pause, u
	}
	if f.RTT > 0 {
		t.rtt.addTime(min(f.RTT, mostRTT), 1)
	}
	t.packets[0], t.packets[1] = t.packets[0]+f.Packets, t.packets[1]+f.RevPackets
	t.overhead[0] += max(f.Bytes-f.Payload, 0)
	t.overhead[1] += max(f.RevBytes-f.RevPayload, 0)
}

// pattern returns one of at most so many runs, or nil for flows that are records alone.
func (t *patternTally) pattern(runs int) *Pattern {
	c := &t.chosen
	if c.Transport == flows.RecordOnly {
		return nil
	}
	p := &Pattern{
		Transport: c.Transport, Inferred: c.Inferred, Header: c.Header, Segment: [2]uint16{c.Segment, c.RevSegment},
		RateLimit: [2]float64{rounded(float64(c.RateLimit), patternDigits), rounded(float64(c.RevRateLimit), patternDigits)},
		Pause:     rounded(t.pause, patternDigits+1), Runs: mergeRuns(proportions(c), min(runs, maxRuns)),
	}
	if c.RTT > 0 {
		p.LogRTT = t.rtt.timeSpread()
	}
	for way := range p.Overhead {
		p.Overhead[way] = rounded(ratio(float64(t.overhead[way]), float64(t.packets[way])), 4)
	}
	for i := range p.Runs {
		for j, x := range p.Runs[i] {
			p.Runs[i][j] = rounded(x, patternDigits)
		}
	}
	return p
}

// proportions returns a connection's runs as shares of its totals.
func proportions(c *flows.Connection) []Run {
	var runs []Run
	var request, response, pause float64
	for r := range c.Exchanges.Runs() {
		e := r.Total
		runs = append(runs, Run{float64(r.Count), float64(e.Request), float64(e.ServerPause), float64(e.Response), float64(e.ClientPause), flag[float64](e.Concurrent)})
		request, response = request+float64(e.Request), response+float64(e.Response)
		pause += float64(e.ServerPause) + float64(e.ClientPause)
	}
	for i := range runs {
		r := &runs[i]
		r[RunRequest], r[RunResponse] = ratio(r[RunRequest], request), ratio(r[RunResponse], response)
		r[RunServerPause], r[RunClientPause] = ratio(r[RunServerPause], pause), ratio(r[RunClientPause], pause)
	}
	return runs
}

// mergeRuns joins neighbours until at most so many runs are left. Each time it joins the
// two that differ least: those for which spreading their bytes and pauses evenly over their
// exchanges adds least to the squared error (Ward's criterion).
func mergeRuns(runs []Run, most int) []Run {
	cost := func(a, b *Run) float64 {
		var sum float64
		for i := RunRequest; i <= RunClientPause; i++ {
			d := a[i]/a[RunCount] - b[i]/b[RunCount]
			sum += d * d
		}
		return sum * a[RunCount] * b[RunCount] / (a[RunCount] + b[RunCount])
	}
	for len(runs) > most {
		best, least := 0, cost(&runs[0], &runs[1])
		for i := 1; i+1 < len(runs); i++ {
			if c := cost(&runs[i], &runs[i+1]); c < least {
				best, least = i, c
			}
		}
		a, b := &runs[best], &runs[best+1]
		if b[RunCount] > a[RunCount] {
			a[RunConcurrent] = b[RunConcurrent]
		}
		for i := range RunConcurrent {
			a[i] += b[i]
		}
		runs = slices.Delete(runs, best+1, best+2)
	}
	return runs
}

package pipelines

import (
	"fmt"
	"io"
	"iter"
	"math"
	"time"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/rowfile"
	"github.com/flowloom/flowloom/simulate"
)

const (
	simulationFile  = "simulation.json"
	linkSeriesFile  = "link_series.parquet"
	totalSeriesFile = "total_series.parquet"
	completionsFile = "completions.parquet"

	simulationVersion = 1 // of all four
)

// A Simulation is the content of simulation.json: the result of a replay without
// its series, which have files of their own.
type Simulation struct {
	Version   int     `json:"version"`
	DurationS float64 `json:"duration_s"`
	LinkBinS  float64 `json:"link_bin_s"`
	TotalBinS float64 `json:"total_bin_s"`
	simulate.Result
}

// A Completion is a row of completions.parquet: how one flow of the schedule fared.
type Completion struct {
	Row       int64   `parquet:"row"` // in the schedule, from 0
	SrcRouter string  `parquet:"src_router,dict"`
	DstRouter string  `parquet:"dst_router,dict"`
	Bytes     int64   `parquet:"bytes"` // of both directions
	StartS    float64 `parquet:"start_s"`
	// ScheduledS is the flow's duration in the schedule, and ElapsedS that in the
	// replay: up to its end, if the flow has not Finished.
	ScheduledS float64 `parquet:"scheduled_s"`
	ElapsedS   float64 `parquet:"elapsed_s"`
	Finished   bool    `parquet:"finished"`
}

func newCompletion(c simulate.Completion) Completion {
	f := c.Flow
	return Completion{
		Row: c.Row, SrcRouter: f.SrcRouter, DstRouter: f.DstRouter, Bytes: f.Size(), StartS: f.Start.Seconds(),
		ScheduledS: f.Duration.Seconds(), ElapsedS: c.Elapsed.Seconds(), Finished: c.Finished,
	}
}

type linkBin struct {
	From         string  `parquet:"from,dict"`
	To           string  `parquet:"to,dict"`
	StartS       float64 `parquet:"start_s"`
	Bytes        float64 `parquet:"bytes"`
	QueuePackets float64 `parquet:"queue_packets"`
}

type totalBin struct {
	StartS float64 `parquet:"start_s"`
	Bytes  float64 `parquet:"bytes"`
}

func completionsFormat() rowfile.Format[Completion] {
	return rowfile.Format[Completion]{Kind: "completions", Version: simulationVersion}
}

func linkSeriesFormat() rowfile.Format[linkBin] {
	return rowfile.Format[linkBin]{Kind: "link_bins", Version: simulationVersion}
}

func totalSeriesFormat() rowfile.Format[totalBin] {
	return rowfile.Format[totalBin]{Kind: "total_bins", Version: simulationVersion}
}

// storeReplay moves a result's series to their files, and writes the rest.
func storeReplay(t *task, result *simulate.Result, durationS float64) error {
	s := Simulation{Version: simulationVersion, DurationS: durationS, TotalBinS: result.Total.BinS, Result: *result}
	if err := t.create(linkSeriesFile, func(w io.Writer) error { return writeLinkSeries(w, s.Links) }); err != nil {
		return err
	}
	if err := t.create(totalSeriesFile, func(w io.Writer) error { return writeTotalSeries(w, s.Total) }); err != nil {
		return err
	}
	s.Total = nil
	for i, link := range s.Links {
		s.LinkBinS, s.Links[i].Series = link.Series.BinS, nil
	}
	return t.createJSON(simulationFile, s)
}

// binStart returns the start of a bin without the noise of a product: 0.07, not 0.07000000000000001.
func binStart(series *simulate.Series, bin int) float64 {
	return math.Round(float64(bin)*series.BinS*1e9) / 1e9
}

func writeLinkSeries(w io.Writer, links []simulate.LinkResult) error {
	return linkSeriesFormat().Write(w, func(add func(linkBin) error) error {
		for _, l := range links {
			for i, bytes := range l.Series.Bytes {
				if err := add(linkBin{l.From, l.To, binStart(l.Series, i), bytes, l.Series.QueuePackets[i]}); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func writeTotalSeries(w io.Writer, total *simulate.Series) error {
	return totalSeriesFormat().Write(w, func(add func(totalBin) error) error {
		for i, bytes := range total.Bytes {
			if err := add(totalBin{binStart(total, i), bytes}); err != nil {
				return err
			}
		}
		return nil
	})
}

// Simulation returns the content of simulation.json.
func (d *Dir) Simulation() (*Simulation, error) {
	s, err := readJSON[Simulation](d, Simulate, simulationFile)
	if err != nil {
		return nil, err
	}
	if err := d.refuseNewer(simulationFile, s.Version, simulationVersion); err != nil {
		return nil, err
	}
	if s.TotalBinS <= 0 {
		return nil, fmt.Errorf("%s: total_bin_s must be positive", d.Path(simulationFile))
	}
	return s, nil
}

// TotalSeries returns the bytes of the whole replay, each counted once as it
// enters the network. Bins are 1 ms wide, or a power of two more in a long run.
func (d *Dir) TotalSeries() (*flows.Series, error) {
	s, err := d.Simulation()
	if err != nil {
		return nil, err
	}
	series := &flows.Series{Bin: time.Duration(math.Round(s.TotalBinS * 1e9))}
	for bin, err := range totalSeriesFormat().Read(d.Path(totalSeriesFile)) {
		if err != nil {
			return nil, err
		}
		series.Bytes = append(series.Bytes, bin.Bytes)
	}
	return series, nil
}

// LinkSeries returns the bytes and the queue of each direction of each link in the replay.
func (d *Dir) LinkSeries() (map[simulate.Ends]*simulate.Series, error) {
	s, err := d.Simulation()
	if err != nil {
		return nil, err
	}
	all := map[simulate.Ends]*simulate.Series{}
	for bin, err := range linkSeriesFormat().Read(d.Path(linkSeriesFile)) {
		if err != nil {
			return nil, err
		}
		ends := simulate.Ends{From: bin.From, To: bin.To}
		series := all[ends]
		if series == nil {
			series = &simulate.Series{BinS: s.LinkBinS}
			all[ends] = series
		}
		series.Bytes, series.QueuePackets = append(series.Bytes, bin.Bytes), append(series.QueuePackets, bin.QueuePackets)
	}
	return all, nil
}

// Completions streams how each flow of the schedule fared, in the order in which they ended.
func (d *Dir) Completions() iter.Seq2[Completion, error] {
	path, err := d.output(Simulate, completionsFile)
	if err != nil {
		return func(yield func(Completion, error) bool) { yield(Completion{}, err) }
	}
	return completionsFormat().Read(path)
}

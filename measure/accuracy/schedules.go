package main

import (
	"fmt"
	"math"
	"os"
	"time"

	"github.com/flowloom/flowloom/pipelines"
	"github.com/flowloom/flowloom/simulate"
)

const (
	univ1    = "../shared/data/traces/univ1.pcap.gz"
	cogentco = "../shared/data/topologies/Cogentco.graphml"
)

// replay runs a job up to its replay, and returns the result.
func (p *page) replay(job pipelines.Job, engine string) *simulate.Result {
	job.Settings.Simulate.Engine = engine
	must(0, pipelines.Run(p.ctx, job, pipelines.Simulate))
	return &must(must(pipelines.Open(job.Dir)).Simulation()).Result
}

// loaded returns a job that puts UNIV1's hosts on Abilene for two seconds.
func loaded(dir string, utilisation float64, bufferPackets int) pipelines.Job {
	job := pipelines.Job{Dir: dir, Inputs: []string{univ1}, Settings: pipelines.DefaultSettings()}
	s := &job.Settings
	s.Matrix.MaxUtilisation, s.Generate.Duration, s.Simulate.BufferPackets = utilisation, 2*time.Second, bufferPackets
	return job
}

func busiest(r *simulate.Result) (link simulate.LinkResult) {
	for _, l := range r.Links {
		if l.Utilisation > link.Utilisation {
			link = l
		}
	}
	return link
}

// loadError returns the sum of the errors in the links' utilisations, over the sum of those wanted.
func loadError(got, want *simulate.Result) float64 {
	var wrong, sum float64
	for i, link := range want.Links {
		wrong, sum = wrong+math.Abs(got.Links[i].Utilisation-link.Utilisation), sum+link.Utilisation
	}
	return wrong / sum
}

func meanDownload(r *simulate.Result) float64 {
	var sum, count float64
	for _, f := range r.Foreground {
		if f.CompletionS != nil {
			sum, count = sum+*f.CompletionS, count+1
		}
	}
	return sum / count
}

func schedulesSection(p *page) {
	dir := must(os.MkdirTemp("", "accuracy"))
	defer os.RemoveAll(dir) //nolint:errcheck // a temporary directory
	p.text("## Replaying a schedule")
	p.text(`
Two seconds of the hosts of UNIV1, a data-centre capture of Benson, Akella and Maltz, at the stated utilisation of the
busiest link. The rows of ` + "`packet`" + ` are its figures, and the others are errors against it. Loads are the L1 error over all
links, and loss is that of the busiest. The download is the mean of five foreground transfers of 100 kB across that link.`)
	large := loaded(dir, 0.7, 0)
	large.Settings.Matrix.Topology = cogentco
	rows := [][]string{{"Network", "Engine", "Loads", "Median completion", "99th percentile", "Loss", "Download"}}
	for _, c := range []struct {
		name string
		job  pipelines.Job
	}{{"Abilene at 70%", loaded(dir, 0.7, 0)}, {"Abilene at 95%, buffers of 200 packets", loaded(dir, 0.95, 200)}, {"Cogentco at 70%", large}} {
		link := busiest(p.replay(c.job, "constant"))
		c.job.Settings.Simulate.Foreground = []simulate.Foreground{{Src: link.From, Dst: link.To, Bytes: 100e3, Transfers: 5}}
		want := p.replay(c.job, "packet")
		loss := busiest(want).LossRate
		rows = append(rows, []string{
			c.name, "`packet`", "", number(*want.Summary.P50S) + " s", number(*want.Summary.P99S) + " s", number(100*loss) + "%", number(meanDownload(want)) + " s",
		})
		for _, engine := range []string{"rtcp", "fluid", "aimd"} {
			got := p.replay(c.job, engine)
			rows = append(rows, []string{
				"", "`" + engine + "`", percent(loadError(got, want)), deviation(*got.Summary.P50S, *want.Summary.P50S), deviation(*got.Summary.P99S, *want.Summary.P99S),
				lossFactor(busiest(got).LossRate, loss), deviation(meanDownload(got), meanDownload(want)),
			})
		}
	}
	p.table(rows)
	p.capacityScale(dir)
}

func lossFactor(got, want float64) string {
	if want == 0 {
		return number(100*got) + "%"
	}
	return fmt.Sprintf("×%.2f", got/want)
}

func (p *page) capacityScale(dir string) {
	p.text("`--capacity-scale` on Abilene at 95% with buffers of 2000 packets, in `packet`. Utilisation, loss and wait are those of the busiest link.")
	rows := [][]string{{"Scale", "Utilisation", "Loss", "Mean wait, ms", "Median completion, s", "99th percentile, s"}}
	for _, scale := range []float64{1, 0.1, 0.01} {
		job := loaded(dir, 0.95, 2000)
		job.Settings.Matrix.CapacityScale = scale
		r := p.replay(job, "packet")
		graph, _, err := must(pipelines.Open(dir)).Matrix()
		link, bps := busiest(r), 0.0
		for _, l := range must(graph, err).Links {
			if graph.Routers[l.From].Name == link.From && graph.Routers[l.To].Name == link.To {
				bps = l.Bps
			}
		}
		waitMS := 1e3 * link.MeanQueuePackets * 8 * float64(job.Settings.Simulate.TCP.PacketBytes()) / bps
		rows = append(rows, []string{number(scale), percent(link.Utilisation), number(100*link.LossRate) + "%", "≤ " + number(waitMS), number(*r.Summary.P50S), number(*r.Summary.P99S)})
	}
	p.table(rows)
}

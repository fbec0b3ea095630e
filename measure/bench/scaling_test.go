package bench

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/flowloom/flowloom/pipelines"
)

// BenchmarkScaling runs the whole pipeline on 20 and on 200 million packets. It needs
// 16 GB of disk, and as much memory to cache the larger capture.
func BenchmarkScaling(b *testing.B) {
	var first cost
	for _, size := range []struct {
		name    string
		packets int
	}{{"20M", 20e6}, {"200M", 200e6}} {
		b.Run(size.name, func(b *testing.B) {
			capture, _ := backbone(b, size.packets)
			for b.Loop() {
				whole := measure(b, flowloom(b), "run", capture, "-o", b.TempDir())
				if first.wall == 0 {
					first = whole
				}
				b.ReportMetric(whole.wall.Seconds(), "s")
				b.ReportMetric(whole.peakMB, "MB")
				b.ReportMetric(whole.wall.Seconds()/first.wall.Seconds(), "x-20M")
			}
			b.Log(stageCosts(b, capture))
			b.Log(batchCosts(b, capture))
		})
	}
}

type namedCost struct {
	Name      string
	Wall, CPU time.Duration
	PeakMB    int
}

func (c cost) named(name string) namedCost {
	return namedCost{name, c.wall.Round(10 * time.Millisecond), c.cpu.Round(10 * time.Millisecond), int(c.peakMB)}
}

// stageCosts runs each stage as a process of its own.
func stageCosts(b *testing.B, capture string) []namedCost {
	dir := b.TempDir()
	var costs []namedCost
	for _, stage := range pipelines.Stages() {
		args := []string{string(stage), "-o", dir}
		if stage == pipelines.Ingest {
			args = append(args, capture)
		}
		costs = append(costs, measure(b, flowloom(b), args...).named(string(stage)))
	}
	return costs
}

// batchCosts runs a batch up to the features, and then each phase's first task again
// as a cluster would. It reports the room that the tasks' files take.
func batchCosts(b *testing.B, capture string) []namedCost {
	dir := b.TempDir()
	costs := []namedCost{measure(b, flowloom(b), "batch", capture, "-o", dir, "--until", "features", "--partitions", "4").named("batch")}
	var bytes int64
	err := filepath.Walk(filepath.Join(dir, "batch"), func(_ string, info fs.FileInfo, err error) error {
		if err == nil {
			bytes += info.Size()
		}
		return err
	})
	if err != nil {
		b.Fatal(err)
	}
	b.ReportMetric(float64(bytes)/1e6, "batch-disk-MB")
	for _, redo := range []struct{ phase, remove string }{{"split", "batch/split"}, {"finish", "batch/finish"}, {"join", "batch/join"}} {
		for _, name := range []string{redo.remove, "flows.parquet"} {
			if err := os.RemoveAll(filepath.Join(dir, name)); err != nil {
				b.Fatal(err)
			}
		}
		costs = append(costs, measure(b, flowloom(b), "batch-task", dir, redo.phase, "0").named(redo.phase))
	}
	return costs
}

package bench

import (
	"path/filepath"
	"testing"

	"github.com/flowloom/flowloom/internal/testenv"
)

// BenchmarkMatrixAndMapping times the two stages, each as a process, on the sample's model.
func BenchmarkMatrixAndMapping(b *testing.B) {
	for _, c := range []struct {
		name, file    string
		mostS, mostMB float64
	}{
		{"Abilene", "sndlib-abilene.xml", 1, 2000},
		{"Cogentco", "Cogentco.graphml", 10, 2000},
		{"Kdl", "Kdl.graphml", 60, 2000},
	} {
		b.Run(c.name, func(b *testing.B) {
			topology := testenv.Shared(b, "data/topologies/"+c.file)
			for b.Loop() {
				dir := b.TempDir()
				measure(b, flowloom(b), "run", "-o", dir, "--until", "model")
				matrix := measure(b, flowloom(b), "matrix", "-o", dir, "--topology", topology)
				mapping := measure(b, flowloom(b), "map", "-o", dir)
				seconds, peakMB := (matrix.wall + mapping.wall).Seconds(), max(matrix.peakMB, mapping.peakMB)
				b.ReportMetric(seconds, "s")
				b.ReportMetric(peakMB, "MB")
				if seconds > c.mostS || peakMB > c.mostMB {
					b.Errorf("%.2f s and %.0f MB; the limits are %g s and %g MB", seconds, peakMB, c.mostS, c.mostMB)
				}
			}
		})
	}
}

// BenchmarkLinkload times He's linear program for 200 nodes and 698 links, with all
// 39,800 pairs, against lp_solve on the same program; and then the whole default method.
func BenchmarkLinkload(b *testing.B) {
	const mostS = 10
	spec := filepath.Join(testenv.Root(b), "examples", "linkload", "backbone.json")
	b.Run("program", func(b *testing.B) {
		lpSolve, program := testenv.Program(b, "lp_solve"), filepath.Join(b.TempDir(), "flows.lp")
		for b.Loop() {
			ours := measure(b, flowloom(b), "linkload", spec, "--method", "paper", "--any-pair", "--write-lp", program)
			peer := measure(b, lpSolve, "-S1", program)
			b.ReportMetric(ours.wall.Seconds(), "s")
			b.ReportMetric(ours.peakMB, "MB")
			b.ReportMetric(peer.wall.Seconds(), "lp_solve-s")
			if ours.wall.Seconds() > mostS {
				b.Errorf("%v; the limit is %d s", ours.wall, mostS)
			}
		}
	})
	b.Run("refined", func(b *testing.B) {
		for b.Loop() {
			ours := measure(b, flowloom(b), "linkload", spec)
			b.ReportMetric(ours.wall.Seconds(), "s")
			b.ReportMetric(ours.peakMB, "MB")
		}
	})
}

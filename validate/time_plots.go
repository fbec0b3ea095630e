package validate

import (
	"fmt"
	"slices"
	"time"

	"github.com/flowloom/flowloom/internal/drawing/chart"
	"github.com/flowloom/flowloom/internal/numeric/wavelet"
	"github.com/flowloom/flowloom/validate/internal/page"
	"github.com/flowloom/flowloom/validate/internal/profile"
	"github.com/flowloom/flowloom/validate/internal/stats"
)

// A zoom is a window on a series, with the width of the bins in which it is drawn.
type zoom struct{ start, length, bin time.Duration }

// zooms returns up to three windows about the middle of a period, each an eighth
// of the last as in Li's figure 5.10. It stops where too few bins are left.
func zooms(period, finest time.Duration) []zoom {
	const levels, points = 3, 400
	var all []zoom
	for length := period; len(all) < levels && length >= fewBins*finest; length /= 8 {
		bin := roundUp(length/finest/points) * finest
		all = append(all, zoom{(period - length) / 2 / finest * finest, length, bin})
	}
	return all
}

// roundUp returns the least of 1, 2, 5, 10, 20 and so on that is at least n.
func roundUp(n time.Duration) time.Duration {
	for decade := time.Duration(1); ; decade *= 10 {
		for _, multiple := range []time.Duration{1, 2, 5} {
			if multiple*decade >= n {
				return multiple * decade
			}
		}
	}
}

func (z zoom) String() string {
	return seconds.of(z.length.Seconds()) + " in bins of " + seconds.of(z.bin.Seconds())
}

// addRate draws the part of a series in the window, in bits a second over divisor.
func (z zoom) addRate(line *chart.Series, s series, divisor float64) {
	last := min(int((z.start+z.length)/s.bin), len(s.values))
	window := series{s.values[min(int(z.start/s.bin), last):last], s.bin}.coarsened(z.bin)
	for i, bytes := range window.values {
		line.Add((z.start + time.Duration(i)*z.bin).Seconds(), 8*bytes/z.bin.Seconds()/divisor)
	}
}

func timeAxis() chart.Axis { return chart.Axis{Label: "Time (s)", Tight: true} }

func energyChart(lines []chart.Series) chart.XY {
	return chart.XY{X: logAxis("Time scale", chart.Seconds), Y: chart.Axis{Label: "Energy (log₂ of bytes²)"}, Series: lines}
}

func addEnergy(line *chart.Series, levels []wavelet.Level) {
	for _, level := range levels {
		line.Add(level.Scale.Seconds(), level.Log2Energy)
	}
}

// addOverScales draws a figure at each doubling of the bin width, while it has one.
func addOverScales(line *chart.Series, finest time.Duration, at func(time.Duration) float64) {
	for width := finest; ; width *= 2 {
		v := finite(at(width))
		if v == nil {
			return
		}
		line.Add(width.Seconds(), *v)
	}
}

// copiesOfTrace is what a side's totals are divided by to be drawn beside the trace's.
func (s *study) copiesOfTrace(side *side) float64 {
	if s.trace == nil {
		return 1
	}
	return side.volume
}

// perCopy is lines for a figure that is scaled to one copy of the trace, and says so.
func (s *study) perCopy(fill func(*side, *chart.Series)) []chart.Series {
	return s.lines(func(side *side, line *chart.Series) {
		if s.copiesOfTrace(side) != 1 {
			line.Name += ", per copy of the trace"
		}
		fill(side, line)
	})
}

func (s *study) drawTime(section *page.Section) {
	period := min(s.made.bytes.length(), s.sides()[0].bytes.length())
	caption := "The bursts should look alike, not coincide."
	switch copies := s.copiesOfTrace(s.made); {
	case s.trace == nil:
		caption = ""
	case s.made.oneCopy.values != nil:
		caption = "Of as many synthetic sources as the trace has, with each flow of both sides at a constant rate. " + caption
	case copies > 1:
		caption = "The mean of " + short(copies) + " copies is smoother than one; at the trace's volume the bursts should look alike."
	case copies < 1:
		caption = "A part of the trace, scaled up, is rougher than the whole; at the trace's volume the bursts should look alike."
	}
	for i, z := range zooms(period, s.grid.Bin) {
		section.Add(fmt.Sprintf("intensity-%d", i+1), "Intensity over "+z.String(), caption, chart.XY{
			X: timeAxis(), Y: zeroAxis("Rate (b/s)", chart.SI),
			Series: s.perCopy(func(side *side, line *chart.Series) {
				line.Style.Width, line.Style.Dashed = 0.7, false
				switch {
				case s.made.oneCopy.values == nil:
					z.addRate(line, side.bytes, s.copiesOfTrace(side))
				case side == s.made:
					z.addRate(line, side.oneCopy, 1)
				default:
					z.addRate(line, series{side.timeline.Bytes, s.grid.Bin}, 1)
				}
			}),
		})
		caption = "An eighth of the plot before, from its middle."
	}
	section.Add("energy", "Wavelet energy", "Higher is burstier; a flat plot has no memory. "+s.quote("Mean gap", "energy_gap"),
		energyChart(s.perCopy(func(side *side, line *chart.Series) {
			line.Style.Marker = chart.Dot
			addEnergy(line, side.bytes.energy(s.copiesOfTrace(side)))
		})))
	section.Add("autocovariance", "Autocovariance", "Of the rate in bins of "+seconds.of(s.made.bytes.coarsened(hurstBin).bin.Seconds())+". Slow decay is long memory.", chart.XY{
		X: logAxis("Lag", chart.Seconds), Y: zeroAxis("Autocovariance ((Mb/s)²)", chart.SI), Series: s.perCopy(s.addAutocovariance),
	})
	section.Add("variation", "Coefficient of variation", "Of the bytes in a bin. Traffic without memory falls with the root of the width.", chart.XY{
		X: logAxis("Bin width", chart.Seconds), Y: logAxis("Standard deviation over mean", chart.Plain),
		Series: s.perCopy(func(side *side, line *chart.Series) { addOverScales(line, s.grid.Bin, side.variation) }),
	})
	s.drawFlowTimes(section)
}

func (s *study) addAutocovariance(side *side, line *chart.Series) {
	bytes := side.bytes.coarsened(hurstBin)
	var lags []int
	for lag := 1.0; int(lag) <= len(bytes.values)/8; lag *= 1.25 {
		lags = append(lags, int(lag))
	}
	lags = slices.Compact(lags)
	mbps := 8e-6 / bytes.bin.Seconds()
	for i, covariance := range stats.Autocovariance(bytes.values, lags) {
		line.Add(float64(lags[i])*bytes.bin.Seconds(), covariance*mbps*mbps/s.copiesOfTrace(side))
	}
}

func (s *study) drawFlowTimes(section *page.Section) {
	dispersion := logAxis("Variance over mean of arrivals", chart.Plain)
	dispersion.Include = []float64{1}
	section.Add("dispersion", "Bursts of arrivals", "A Poisson process stays at 1.", chart.XY{
		X: logAxis("Bin width", chart.Seconds), Y: dispersion,
		Series: s.lines(func(side *side, line *chart.Series) {
			addOverScales(line, max(profile.ArrivalBin, s.resolution), side.dispersion)
		}),
	})
	section.Add("active", "Flows under way", "A schedule that starts cold climbs from 0. A capture dips at both ends, where it misses the packets beyond.", chart.XY{
		X: timeAxis(), Y: zeroAxis("Flows", chart.SI),
		Series: s.perCopy(func(side *side, line *chart.Series) {
			for i, active := range side.timeline.Active {
				line.Add(side.timeline.ActiveAt(i).Seconds(), active/s.copiesOfTrace(side))
			}
		}),
	})
	section.Add("duration", "Flow duration", s.quote("KS distance", "duration_ks"), cdfChart(
		logAxis("Duration (shorter ones are drawn at 100 µs)", chart.Seconds), "flows",
		s.lines(func(side *side, line *chart.Series) { addCDF(line, stats.Of(side.column(durationOf)), 1e-4) })))
	section.Add("long-flow-rate", "Rate of flows that last 1 s or more", s.quote("KS distance", "long_flow_rate_ks"), cdfChart(
		logAxis("Mean rate (b/s)", chart.SI), "long flows",
		s.lines(func(side *side, line *chart.Series) { addCDF(line, stats.Of(side.column(longRateOf)), 1) })))
}

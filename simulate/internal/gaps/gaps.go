// Package gaps describes the gaps between packets by the four figures of Malik and
// Killat, section IV-A, in memory that does not grow with their number.
package gaps

import (
	"math"
	"math/bits"

	"github.com/flowloom/flowloom/hurst"
	"github.com/flowloom/flowloom/simulate"
)

const (
	lags      = 9 // 1, 4, 16, ...
	maxLag    = 1 << (2 * (lags - 1))
	maxBlocks = 1 << 16
	// The Hurst parameter is fitted over the coarsest fitOctaves of those that
	// have at least 2^topBits coefficients.
	fitOctaves = 7
	topBits    = 3
)

// A Meter takes packets in order of time. The zero Meter has seen none.
type Meter struct {
	packets     int64
	first, last float64
	bytes       float64 // of all but the first

	squares  float64
	recent   []float64 // a ring of the last maxLag gaps, once there are that many
	products [lags]float64

	// blocks holds the sums of runs of 2^shift gaps. The coarse octaves need no more.
	blocks     []float64
	shift      int
	blockStart float64
}

// Add counts a packet.
func (m *Meter) Add(now float64, bytes int) {
	if m.packets++; m.packets == 1 {
		m.first, m.last, m.blockStart = now, now, now
		return
	}
	gap, n := now-m.last, int(m.packets-2) // gaps before this one
	m.last, m.bytes, m.squares = now, m.bytes+float64(bytes), m.squares+gap*gap
	for i, lag := 0, 1; i < lags && lag <= n; i, lag = i+1, 4*lag {
		m.products[i] += gap * m.recent[(n-lag)%maxLag]
	}
	if n < maxLag {
		m.recent = append(m.recent, gap)
	}
	m.recent[n%maxLag] = gap
	if (n+1)&(1<<m.shift-1) == 0 {
		m.endBlock(now)
	}
}

func (m *Meter) endBlock(now float64) {
	m.blocks, m.blockStart = append(m.blocks, now-m.blockStart), now
	if len(m.blocks) < maxBlocks {
		return
	}
	for i := range maxBlocks / 2 {
		m.blocks[i] = m.blocks[2*i] + m.blocks[2*i+1]
	}
	m.blocks, m.shift = m.blocks[:maxBlocks/2], m.shift+1
}

// Result returns the figures of the packets so far.
func (m *Meter) Result(ends simulate.Ends) simulate.ProbeResult {
	r := simulate.ProbeResult{Ends: ends, Packets: m.packets, Autocorrelation: []float64{}}
	if m.last == m.first {
		return r
	}
	n := float64(m.packets - 1)
	mean := (m.last - m.first) / n
	r.Mbps = m.bytes * 8 / 1e6 / (m.last - m.first)
	variance := m.squares/n - mean*mean
	const rounding = 1e-9 // of the sums, relative to the squared mean
	if variance <= rounding*mean*mean {
		return r
	}
	r.CV, r.Hurst = math.Sqrt(variance)/mean, m.hurst()
	for i, lag := 0, 1.0; i < lags && 2*lag <= n; i, lag = i+1, 4*lag {
		r.Autocorrelation = append(r.Autocorrelation, (m.products[i]/(n-lag)-mean*mean)/variance)
	}
	return r
}

func (m *Meter) hurst() *float64 {
	last := bits.Len(uint(len(m.blocks))) - 1 - topBits
	if last < fitOctaves {
		return nil
	}
	estimate, err := hurst.Wavelet(m.blocks, hurst.WaveletOptions{FirstOctave: last - fitOctaves + 1, LastOctave: last})
	if err != nil {
		return nil // a repeated pattern, say
	}
	return &estimate.H
}

package model

import (
	"math"
	"math/bits"
)

const summaryDigits = 7

// moments sums sizes in whole numbers, so that the order of the flows cannot
// change the last digit.
type moments struct {
	Count, Sum int64
	Squares    [2]uint64 // high, low
}

func (m *moments) add(size int64) {
	high, low := bits.Mul64(uint64(size), uint64(size))
	m.merge(moments{1, size, [2]uint64{high, low}})
}

func (m *moments) merge(other moments) {
	m.Count += other.Count
	m.Sum += other.Sum
	var carry uint64
	m.Squares[1], carry = bits.Add64(m.Squares[1], other.Squares[1], 0)
	m.Squares[0] += other.Squares[0] + carry
}

// traffic summarises the directed flows from one cluster to another.
func (m *moments) traffic(seconds float64) Traffic {
	// A connection counts as half a flow in each direction (Li eq. 5.5).
	lambda := float64(m.Count) / 2 / seconds
	t := Traffic{FlowsPerSecond: rounded(lambda, summaryDigits)}
	if m.Sum == 0 {
		return t
	}
	mean := float64(m.Sum) / float64(m.Count)
	meanSquare := (math.Ldexp(float64(m.Squares[0]), 64) + float64(m.Squares[1])) / float64(m.Count)
	mu, sigma := lognormal(mean, max(meanSquare-mean*mean, 0))
	t.BytesPerSecond = rounded(byteRate(lambda, mu, sigma), summaryDigits)
	t.Mu, t.Sigma = rounded(mu, summaryDigits), rounded(sigma, summaryDigits)
	return t
}

// lognormal returns the distribution with mean m and variance v (Li eqs. 5.6 and 5.7).
func lognormal(m, v float64) (mu, sigma float64) {
	return math.Log(m * m / math.Sqrt(v+m*m)), math.Sqrt(math.Log1p(v / (m * m)))
}

// byteRate is Li eq. 5.8, doubled: λ counts half of each connection, yet each
// carries bytes in this direction. As printed, δ adds up to half the trace's rate.
func byteRate(lambda, mu, sigma float64) float64 {
	return 2 * lambda * math.Exp(mu+sigma*sigma/2)
}

// A summary gathers the traffic between clusters (Li 5.4.3).
type summary [][]moments

func newSummary(clusters int) summary {
	s := make(summary, clusters)
	for i := range s {
		s[i] = make([]moments, clusters)
	}
	return s
}

func (s summary) add(src, dst int, bytes, revBytes int64) {
	s[src][dst].add(bytes)
	s[dst][src].add(revBytes)
}

func (s summary) merge(other summary) {
	for i, row := range other {
		for j, m := range row {
			s[i][j].merge(m)
		}
	}
}

func (s summary) between(seconds float64) [][]Traffic {
	between := make([][]Traffic, len(s))
	for i, row := range s {
		for _, m := range row {
			between[i] = append(between[i], m.traffic(seconds))
		}
	}
	return between
}

package generate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/flowloom/flowloom/internal/containers/pqueue"
	"github.com/flowloom/flowloom/matrix"
)

const (
	// matrixTolerance is the L1 error of the bytes between routers, over all bytes, at which
	// steering stops. It leaves room below the report's target of 5%.
	matrixTolerance = 0.03
	// windowFlows bounds the memory of steering, at about 130 bytes a flow.
	windowFlows = 1 << 19
	// Steering moves at most mostMoved of the flows, and splitting adds at most mostSplit. A
	// Kolmogorov-Smirnov distance over flows changes by no more than the share that is touched.
	mostMoved, mostSplit = 0.1, 0.01
)

// Steering says what it took to meet the matrix, beyond placing the hosts.
type Steering struct {
	// MovedFlows, with MovedBytes, went to stand-ins of their hosts on other routers.
	MovedFlows int64 `json:"moved_flows"`
	MovedBytes int64 `json:"moved_bytes"`
	// SplitFlows outweighed an entry of the matrix, and became Parts flows side by side.
	SplitFlows int64 `json:"split_flows"`
	Parts      int64 `json:"parts"`
}

// steering makes the bytes between routers follow a matrix where the placement of the hosts
// cannot: when the matrix changes over time, or one pair of hosts outweighs an entry.
//
// It works on a window of flows at a time, within one step of the series, and takes a flow's
// bytes to be even over its duration. It scales the window's elastic flows to the step's total,
// splits the flows that fit no entry, and then moves flows, the largest first, from entries that
// have too much to the entry that lacks most.
type steering struct {
	*job
	write   func(*flow) error
	routers int
	// The window starts at opened. Its step is number step of the profile, and ends at stepEnd.
	window          []flow
	opened, stepEnd float64
	step            int
	ongoing         []ongoing // from earlier windows
	// excess is what each entry has above its target, in the windows of the step so far.
	excess []float64
	// bytes[i] is what window[i] sends within the window.
	bytes [][2]float64
}

// An ongoing flow runs on beyond its window.
type ongoing struct {
	routers [2]int32
	rates   [2]float64 // bytes a second
	end     float64
}

func newSteering(j *job, write func(*flow) error) *steering {
	n := len(j.net.Graph.Routers)
	s := &steering{job: j, write: write, routers: n, stepEnd: j.Seconds, excess: make([]float64, n*n)}
	if j.Series != nil {
		s.step = int(j.ProfileStart / j.Series.Step)
		s.setStepEnd()
	}
	j.Steering = new(Steering)
	return s
}

func (s *steering) setStepEnd() {
	s.stepEnd = min(float64(s.step+1)*s.Series.Step.Seconds()-s.ProfileStart.Seconds(), s.Seconds)
}

func (s *steering) matrix() *matrix.Matrix {
	if series := s.Series; series != nil {
		return series.Matrices[s.step%len(series.Matrices)]
	}
	return s.net.Matrix
}

// add takes the next flow, which has the routers of its hosts.
func (s *steering) add(f *flow) error {
	if f.start >= s.stepEnd {
		if err := s.flush(s.stepEnd); err != nil {
			return err
		}
		step := s.Series.Step.Seconds()
		s.step = max(int((f.start+s.ProfileStart.Seconds())/step), s.step+1)
		s.setStepEnd()
		s.opened = min(float64(s.step)*step-s.ProfileStart.Seconds(), f.start)
		clear(s.excess)
	} else if len(s.window) >= windowFlows && f.start > s.opened {
		if err := s.flush(f.start); err != nil {
			return err
		}
	}
	s.window = append(s.window, *f)
	return nil
}

// flush steers and writes the window, which ends at the given time.
func (s *steering) flush(end float64) error {
	end = min(end, s.stepEnd)
	carried := s.carryOngoing(end)
	s.measure(end)
	if s.Series != nil {
		s.meetTotal(end, carried)
	}
	total := carried
	for _, bytes := range s.bytes {
		total += bytes[0] + bytes[1]
	}
	s.split(total, end)
	m := s.matrix()
	perBps := ratio(total, m.TotalBps())
	for i, row := range m.Bps {
		floats.AddScaled(s.excess[i*s.routers:][:s.routers], -perBps, row)
	}
	for i := range s.window {
		s.book(s.window[i].routers, s.bytes[i], 1)
	}
	s.move(total, end)

	for i := range s.window {
		f := &s.window[i]
		bytes := f.roughBytes()
		if f.end > end {
			s.ongoing = append(s.ongoing, ongoing{f.routers, [2]float64{bytes[0] / (f.end - f.start), bytes[1] / (f.end - f.start)}, f.end})
		}
		if f.moved {
			s.Steering.MovedFlows++
			s.Steering.MovedBytes += round(bytes[0] + bytes[1])
		}
		if err := s.write(f); err != nil {
			return err
		}
	}
	s.window, s.opened = s.window[:0], end
	return nil
}

// carryOngoing books what earlier flows send in the window, and returns its sum.
func (s *steering) carryOngoing(end float64) (sum float64) {
	for _, o := range s.ongoing {
		seconds := max(min(o.end, end)-s.opened, 0)
		s.book(o.routers, o.rates, seconds)
		sum += (o.rates[0] + o.rates[1]) * seconds
	}
	s.ongoing = slices.DeleteFunc(s.ongoing, func(o ongoing) bool { return o.end <= end })
	return sum
}

// shareBefore returns the part of a flow that lies before a time.
func (f *flow) shareBefore(end float64) float64 {
	if f.end <= end {
		return 1
	}
	return max(ratio(end-f.start, f.end-f.start), 0)
}

func (s *steering) measure(end float64) {
	s.bytes = resized(s.bytes, len(s.window))
	for i := range s.window {
		f := &s.window[i]
		bytes, share := f.roughBytes(), f.shareBefore(end)
		s.bytes[i] = [2]float64{bytes[0] * share, bytes[1] * share}
	}
}

// meetTotal scales the elastic flows so that the window has its step's rate. It leaves those
// that lie mostly in later windows, where a correction would be amplified.
func (s *steering) meetTotal(end, carried float64) {
	lacking := (end-s.opened)*s.stepBytesPerSecond() - carried
	var elastic float64
	scalable := func(f *flow) bool { return f.elastic && f.shareBefore(end) >= 0.5 }
	for i, bytes := range s.bytes {
		if lacking -= bytes[0] + bytes[1]; scalable(&s.window[i]) {
			elastic += bytes[0] + bytes[1]
		}
	}
	gain := min(max(1+ratio(lacking, elastic), 1.0/mostGain), mostGain)
	for i := range s.window {
		if f := &s.window[i]; scalable(f) {
			f.scale *= gain
			floats.Scale(gain, s.bytes[i][:])
		}
	}
}

func (s *steering) stepBytesPerSecond() float64 {
	rate := s.Summary.Volume * s.model.BytesPerSecond()
	if p := s.Summary.Profile; p != nil {
		rate *= p.Levels[s.step%len(p.Levels)] * s.Seconds / newClock(p).operational(s.Seconds)
	}
	return rate
}

// split divides each flow that is above half of a typical entry into equal flows that are not.
// The typical entry is that of the average byte: Σr²/Σr, for the entries r.
func (s *steering) split(total, end float64) {
	var squares float64
	for _, row := range s.matrix().Bps {
		squares += floats.Dot(row, row)
	}
	sum := s.matrix().TotalBps()
	limit := total * max(ratio(squares, sum*sum)/2, 1/(mostSplit*float64(len(s.window))))
	parts := func(i int) int { return max(int(math.Ceil(ratio(s.bytes[i][0]+s.bytes[i][1], limit))), 1) }
	count, added := len(s.window), 0
	for i := range count {
		added += parts(i) - 1
	}
	if added == 0 {
		return
	}
	// From the back, so that the flows stay in order and none is overwritten before it is read.
	s.window = append(s.window, make([]flow, added)...)
	for i, next := count-1, count+added; i >= 0; i-- {
		f, n := s.window[i], parts(i)
		if n > 1 {
			s.Steering.SplitFlows++
			s.Steering.Parts += int64(n)
		}
		f.scale /= float64(n)
		for range n {
			next--
			s.window[next] = f
			f.serial = uint32(hash(uint64(f.serial), 0)) // another port
		}
	}
	s.measure(end)
}

// book adds so many times a flow's bytes to the entries of its two directions, and returns
// the change in their L1 error.
func (s *steering) book(routers [2]int32, bytes [2]float64, times float64) (change float64) {
	for way, b := range bytes {
		excess := &s.excess[int(routers[way])*s.routers+int(routers[1-way])]
		change += math.Abs(*excess+times*b) - math.Abs(*excess)
		*excess += times * b
	}
	return change
}

// move gives flows other routers until the window's error is within the tolerance. A move
// must lower the error by at least half of the flow's bytes, or it is not worth a stand-in.
func (s *steering) move(total, end float64) {
	var lacking pqueue.Queue[float64, int]
	for entry, excess := range s.excess {
		if from, to := entry/s.routers, entry%s.routers; s.matrix().Bps[from][to] > 0 {
			lacking.Push(excess, entry)
		}
	}
	misfit, allowed := floats.Norm(s.excess, 1), int(math.Ceil(mostMoved*float64(len(s.window))))
	for _, i := range s.largestFirst(end) {
		if misfit <= matrixTolerance*total || allowed == 0 || lacking.Len() == 0 {
			return
		}
		// A key is out of date once a flow has moved to its entry.
		key, entry := lacking.Min()
		for ; key < s.excess[entry]; key, entry = lacking.Min() {
			lacking.ReplaceMin(s.excess[entry], entry)
		}
		f, bytes := &s.window[i], s.bytes[i]
		routers := [2]int32{int32(entry / s.routers), int32(entry % s.routers)}
		if bytes[1] > bytes[0] {
			routers[0], routers[1] = routers[1], routers[0]
		}
		if change := s.book(f.routers, bytes, -1) + s.book(routers, bytes, 1); change <= -(bytes[0]+bytes[1])/2 {
			f.routers, f.moved = routers, true
			misfit, allowed = misfit+change, allowed-1
		} else {
			s.book(routers, bytes, -1)
			s.book(f.routers, bytes, 1)
		}
	}
}

// largestFirst orders the window's flows by the octave of their bytes. With a series it leaves out
// those that lie mostly in later steps, for which the placement on the mean matrix is the better guess.
func (s *steering) largestFirst(end float64) []int32 {
	var octaves [64][]int32
	for i, bytes := range s.bytes {
		if b := bytes[0] + bytes[1]; b >= 1 && (s.Series == nil || s.window[i].shareBefore(max(end, s.stepEnd)) >= 0.5) {
			octave := len(octaves) - 1 - min(math.Ilogb(b), len(octaves)-1)
			octaves[octave] = append(octaves[octave], int32(i))
		}
	}
	return slices.Concat(octaves[:]...)
}

// matrixError returns the L1 distance between the shares of the placed pairs' bytes and the matrix's.
func (p *population) matrixError(net Network) float64 {
	got := p.exchanged(net)
	got.Scale(ratio(net.Matrix.TotalBps(), got.TotalBps()))
	var sum float64
	for i, row := range got.Bps {
		sum += floats.Distance(row, net.Matrix.Bps[i], 1)
	}
	return sum / net.Matrix.TotalBps()
}

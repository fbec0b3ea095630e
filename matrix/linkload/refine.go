package linkload

import (
	"context"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/flowloom/flowloom/simulate"
)

const (
	defaultRounds = 10
	usefulRounds  = 4 // fewer would measure errors and mend little
	// packetBudget is how many packets may cross links in all default rounds
	// together. The packet engine takes about half a minute for them.
	packetBudget = 200e6
	// A trial is cut to these times: long-lived flows have settled by then.
	longestWarmupS, longestMeasureS = 30, 60
	// closeEnough is the share of its tolerance within which every target must be
	// for refinement to end early.
	closeEnough = 0.45
	// programRounds is how many rounds end in solving the program again. Later ones
	// only repair, since each change makes what was measured less true.
	programRounds = 1
	// worthChanging is the fall in cost for which such a repair changes a flow.
	worthChanging = 2
)

// A trial is a plan with what a simulation of it measured.
type trial struct {
	plan     plan
	outcomes []Outcome
}

// miss sums the outcomes' errors. The fourth power lets the worst count most.
func (t trial) miss() float64 {
	var sum float64
	for _, o := range t.outcomes {
		sum += math.Pow(min(o.miss(), 2), 4) + min(o.miss(), 100)/10
	}
	return sum
}

func (t trial) isCloseEnough() bool {
	for _, o := range t.outcomes {
		if o.miss() > closeEnough {
			return false
		}
	}
	return true
}

// refine simulates a plan, corrects the model and repairs the plan, by turns. It
// returns the best trial and the number of rounds.
func (m *model) refine(ctx context.Context, p plan, opts Options, rounds int, rng *rand.Rand) (trial, int, error) {
	var best trial
	for round := 0; ; round++ {
		s := m.trialScenario(p, round)
		if opts.Progress != nil {
			s.Progress = func(nowS float64) { opts.Progress((float64(round) + nowS/s.DurationS) / float64(rounds)) }
		}
		result, err := opts.Engine(ctx, s)
		if err != nil {
			return trial{}, 0, fmt.Errorf("refining by simulation: %w", err)
		}
		m.evenOutUDP(s, result)
		t := trial{maps.Clone(p), m.measured(result.Links)}
		if round == 0 || t.miss() < best.miss() {
			best = t
		}
		if t.isCloseEnough() || round+1 == rounds {
			return best, round + 1, nil
		}
		m.calibrate(p, result.Links, round)
		if round < programRounds {
			p, err = m.replan(ctx, rng)
		} else {
			err = m.repair(ctx, p, worthChanging, rng)
		}
		if err != nil {
			return trial{}, 0, err
		}
	}
}

// replan solves the program, rounds its solution and repairs that.
func (m *model) replan(ctx context.Context, rng *rand.Rand) (plan, error) {
	flows, err := m.solveSoft(ctx, m.program())
	if err != nil {
		return nil, err
	}
	p := m.round(flows)
	return p, m.repair(ctx, p, 0, rng)
}

// trialScenario returns what a round simulates. Each has its own seed, so that
// the plan does not come to fit one run's luck.
func (m *model) trialScenario(p plan, round int) *simulate.Scenario {
	s := m.scenario(p)
	measureS := min(s.DurationS-s.WarmupS, longestMeasureS)
	s.WarmupS = min(s.WarmupS, longestWarmupS)
	s.DurationS = s.WarmupS + measureS
	s.Seed += uint64(round) + 1
	s.Foreground, s.Series, s.GroupsOnly, s.Progress = nil, simulate.SeriesOptions{}, true, nil
	return s
}

// affordableRounds returns how many rounds the budget pays for, or 0 if too few.
func (m *model) affordableRounds(p plan) int {
	packets := floats.Sum(m.planLoads(p)) / (1 - m.spec.UDPFraction) * m.trialScenario(p, 0).DurationS
	if rounds := packetBudget / packets; rounds >= usefulRounds {
		return int(min(rounds, defaultRounds))
	}
	return 0
}

// evenOutUDP corrects the utilisations for the luck of the on/off streams, which
// would otherwise be taken for an error of the TCP flows.
func (m *model) evenOutUDP(s *simulate.Scenario, result *simulate.Result) {
	surplusMbps := map[simulate.Ends]float64{}
	for _, measured := range result.UDP {
		u := s.UDP[measured.Entry]
		surplusMbps[simulate.Ends{From: u.Src, To: u.Dst}] = measured.SentMbps - u.Mbps*onShare(u.Pareto)
	}
	for k := range result.Links {
		if l := &result.Links[k]; m.links[k].loss == 0 {
			l.Utilisation -= surplusMbps[l.Ends] * 1e6 / m.graph.Links[k].Bps
		}
	}
}

func (m *model) measured(links []simulate.LinkResult) []Outcome {
	outcomes := make([]Outcome, len(m.targeted))
	for i, k := range m.targeted {
		outcomes[i] = Outcome{m.spec.Targets[i], links[k].Utilisation, links[k].LossRate}
	}
	return outcomes
}

// calibrate moves the model towards what a simulation of a plan measured. Later
// rounds count for less, which averages their noise away.
func (m *model) calibrate(p plan, measured []simulate.LinkResult, round int) {
	step := 1 / math.Sqrt(float64(max(round-programRounds, 0)+1))
	m.calibrateQueues(measured, step)
	loads := m.calibrateGains(p, measured, 1/float64(min(round+1, 4)))
	if round < programRounds {
		return // the flows that these errors belong to are about to go
	}
	for k := range m.links {
		if l := &m.links[k]; l.loss == 0 {
			tcp := measured[k].Utilisation*l.capacity - m.udpLoad(l, loads[k])
			l.bias += step * (tcp - loads[k] - l.bias)
		}
	}
}

// calibrateQueues takes the wait at each lossy link from its queue, by Little's law.
func (m *model) calibrateQueues(measured []simulate.LinkResult, step float64) {
	for k := range m.links {
		l := &m.links[k]
		acks := measured[k^1].Utilisation * (1 - m.spec.UDPFraction) / m.b
		if packets := (measured[k].Utilisation + acks) * l.capacity; l.loss > 0 && packets > 0 {
			l.queueS += step * (measured[k].MeanQueuePackets/packets - l.queueS)
		}
	}
	m.updateRTTs()
}

// calibrateGains scales He eq. 1 on each lossy link, so that the plan's flows would
// just fill it at the loss rate measured. It returns the loads with those flows
// sharing what the link did carry.
func (m *model) calibrateGains(p plan, measured []simulate.LinkResult, step float64) []float64 {
	const mostFactor = 5 // between a loss rate and its target that one round believes
	kinds := p.kinds()
	rates, loads := make([]float64, len(kinds)), make([]float64, len(m.links))
	for i, kind := range kinds {
		pair := &m.pairs[kind.pair]
		rate := m.rate(pair, kind.window)
		if pair.lossy() {
			l := &m.links[pair.bottleneck]
			factor := min(max(measured[pair.bottleneck].LossRate/l.loss, 1.0/mostFactor), mostFactor)
			rate = l.gain * m.lossyRate(pair, factor*pair.loss)
		}
		rates[i] = float64(p[kind]) * rate
		m.addLoad(loads, pair, rates[i])
	}
	shared := make([]float64, len(m.links))
	for i, kind := range kinds {
		pair := &m.pairs[kind.pair]
		if k := pair.bottleneck; pair.lossy() {
			rates[i] *= measured[k].Utilisation * m.links[k].goal / loads[k]
		}
		m.addLoad(shared, pair, rates[i])
	}
	for k := range m.links {
		if l := &m.links[k]; l.loss > 0 && loads[k] > 0 {
			l.gain *= math.Pow(min(max(l.goal/loads[k], 1.0/mostFactor), mostFactor), step)
		}
	}
	return shared
}

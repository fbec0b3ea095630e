package linkload

import (
	"context"
	"math/rand/v2"
	"slices"

	"github.com/flowloom/flowloom/simulate"
)

// learnFromMiniature corrects the model of a network that is too fast to simulate,
// and reports whether it could.
//
// Flows fare alike when a link's speed, its buffer and their number are all divided
// by one factor (Psounis, Pan, Prabhakar and Wischik, "The scaling hypothesis").
// So the waits and gains of a slower copy hold for the network itself. What else
// refinement mends is rounding, which is slight among so many flows.
func (m *model) learnFromMiniature(ctx context.Context, opts Options, rng *rand.Rand) (bool, error) {
	if !slices.ContainsFunc(m.links, func(l link) bool { return l.loss > 0 }) {
		return false, nil
	}
	for _, mostMbps := range []float64{100, 30, 10} {
		small, err := newModel(ctx, m.spec.slowedTo(mostMbps), opts)
		if err != nil {
			return false, err
		}
		p, err := small.replan(ctx, rng)
		if err != nil {
			return false, err
		}
		rounds := small.affordableRounds(p)
		if rounds == 0 {
			continue
		}
		if _, _, err := small.refine(ctx, p, opts, rounds, rng); err != nil {
			return false, err
		}
		for k, l := range small.links {
			m.links[k].queueS, m.links[k].gain = l.queueS, l.gain
		}
		m.updateRTTs()
		return true, nil
	}
	return false, nil
}

// slowedTo returns a spec whose faster links have that speed, and buffers that
// take as long to drain as before.
func (s *Spec) slowedTo(mostMbps float64) *Spec {
	slow := *s
	slow.Links = slices.Clone(s.Links)
	for i := range slow.Links {
		l := &slow.Links[i]
		factor := min(mostMbps/l.Mbps, 1)
		l.Mbps, l.BufferPackets = factor*l.Mbps, max(int(factor*float64(l.BufferPackets)), 1)
		if red := l.Queue.RED; red != nil {
			l.Queue.RED = &simulate.RED{MinPackets: factor * red.MinPackets, MaxPackets: factor * red.MaxPackets,
				MaxP: red.MaxP, Weight: min(red.Weight/factor, 1), Gentle: red.Gentle}
		}
	}
	return &slow
}

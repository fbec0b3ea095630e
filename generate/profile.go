package generate

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/flowloom/flowloom/model"
)

// A Profile is the slow course of the arrival rate. It repeats if the schedule is longer.
type Profile struct {
	// Levels are the rates of equal steps, in any unit: only their proportions count.
	// With one level the profile is flat.
	Levels      []float64 `json:"levels"`
	StepSeconds float64   `json:"step_s"`
	// StartSeconds is the time within the profile at which the schedule starts.
	StartSeconds float64 `json:"start_s,omitempty"`
}

// Check reports a profile that no schedule can follow.
func (p *Profile) Check() error {
	for i, level := range p.Levels {
		if !(level >= 0 && level <= maxBytes) {
			return fmt.Errorf("level %d of the profile is %g; it must be from 0 to %.3g", i+1, level, float64(maxBytes))
		}
	}
	switch {
	case floats.Sum(p.Levels) == 0:
		return errors.New("the profile has no level above 0")
	case !(p.StepSeconds >= MinDuration.Seconds() && p.StepSeconds <= MaxDuration.Seconds()):
		return fmt.Errorf("the profile's step is %g s; it must be from 1 ms to 100 years", p.StepSeconds)
	case !(p.StartSeconds >= 0 && p.StartSeconds <= MaxDuration.Seconds()):
		return fmt.Errorf("the profile's start is %g s; it must be from 0 to 100 years", p.StartSeconds)
	}
	return nil
}

// profile returns the one that a population follows, or nil for a flat one.
func (j *job) profile(p *model.Population) *Profile {
	var profile Profile
	switch series := j.Series; {
	case series != nil:
		profile.StepSeconds = series.Step.Seconds()
		for _, m := range series.Matrices {
			profile.Levels = append(profile.Levels, m.TotalBps())
		}
	case j.Options.Profile != nil:
		profile = *j.Options.Profile
	case len(p.Profile) > 0:
		profile = Profile{Levels: p.Profile, StepSeconds: p.Seconds / float64(len(p.Profile))}
	}
	if len(profile.Levels) < 2 {
		return nil
	}
	profile.Levels, profile.StartSeconds = slices.Clone(profile.Levels), profile.StartSeconds+j.ProfileStart.Seconds()
	floats.Scale(float64(len(profile.Levels))/floats.Sum(profile.Levels), profile.Levels)
	return &profile
}

// A clock turns the schedule's time t into operational time Λ(t) = ∫₀ᵗ ρ, for the profile's
// level ρ, whose mean is 1. Arrivals are drawn at a steady rate in operational time, and so
// have the rate ρ(t) in the schedule. The nil clock is that of a flat profile.
type clock struct {
	*Profile
	sums   []float64 // of the levels before each step, and of all
	origin float64   // the integral, in steps, up to the schedule's start
}

func newClock(p *Profile) *clock {
	if p == nil {
		return nil
	}
	c := &clock{Profile: p, sums: make([]float64, len(p.Levels)+1)}
	floats.CumSum(c.sums[1:], p.Levels)
	c.origin = c.integral(p.StartSeconds / p.StepSeconds)
	return c
}

// integral returns that of the levels over so many steps.
func (c *clock) integral(steps float64) float64 {
	n := len(c.Levels)
	cycles := math.Floor(steps / float64(n))
	steps -= cycles * float64(n)
	i := min(int(steps), n-1)
	return cycles*c.sums[n] + c.sums[i] + (steps-float64(i))*c.Levels[i]
}

// operational is Λ(t).
func (c *clock) operational(seconds float64) float64 {
	if c == nil {
		return seconds
	}
	return (c.integral((c.StartSeconds+seconds)/c.StepSeconds) - c.origin) * c.StepSeconds
}

// seconds is the inverse of Λ.
func (c *clock) seconds(operational float64) float64 {
	if c == nil {
		return operational
	}
	n, integral := len(c.Levels), c.origin+operational/c.StepSeconds
	cycles := math.Floor(integral / c.sums[n])
	integral = min(max(integral-cycles*c.sums[n], 0), c.sums[n]*lastPhase)
	i := sort.Search(n, func(i int) bool { return c.sums[i+1] > integral })
	return (cycles*float64(n)+float64(i)+(integral-c.sums[i])/c.Levels[i])*c.StepSeconds - c.StartSeconds
}

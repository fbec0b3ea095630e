// Package foreground runs a scenario's foreground flows packet by packet over the
// background of any engine (Li, "Background Traffic Modeling for Large-Scale
// Network Simulation", section 6.2).
//
// The engine implements [Host], and interleaves the flows' events with its own:
//
//	flows := foreground.New(p, host)
//	for each of the engine's events or steps, at time t {
//		if err := flows.Advance(ctx, t); err != nil { ... } // calls host.Offer
//		...
//	}
//	// After advancing to the end of the run:
//	result.Foreground = flows.Results()
package foreground

import (
	"cmp"
	"context"
	"slices"

	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/hosts"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Host is an engine that shares its links with foreground packets.
type Host interface {
	// Offer says that a packet reaches a wire's queue, and returns how long it
	// waits there before its transmission starts, or that it is dropped. The host
	// counts the packet in the wire's load and statistics. The times offered never
	// decrease, and never pass the time given to Advance.
	Offer(wire int32, now float64, bytes int) (wait float64, dropped bool)
}

// Flows are a scenario's foreground flows.
type Flows struct {
	p       *setup.Problem
	hosts   *hosts.Hosts
	streams []stream
	results []simulate.ForegroundResult
}

type stream struct {
	entry int
	meter *hosts.Meter
}

// New starts the problem's foreground flows over a host. With none, every method
// is cheap and Results is nil.
func New(p *setup.Problem, host Host) *Flows {
	return On(p, hosts.New(p, &hosted{host: host, wires: p.Wires, busyUntil: map[int32]float64{}}))
}

// On starts the problem's foreground flows among the connections of an engine
// that simulates packets itself, and goes on running h.
func On(p *setup.Problem, h *hosts.Hosts) *Flows {
	f := &Flows{p: p, hosts: h}
	for entry, flow := range p.Foreground {
		if flow.Bytes > 0 {
			f.transfer(entry, flow.StartS, max(flow.Transfers, 1))
		} else {
			f.stream(entry)
		}
	}
	return f
}

// Open adds connections of the background, and reports whether it is done with c.
func (f *Flows) Open(c *setup.Conn, recorder *setup.Recorder) (free bool) {
	f.hosts.Total = recorder.Total
	if c.Origin == setup.FromSchedule {
		return f.hosts.OpenRow(c, recorder)
	}
	rng := f.p.Rand("starts", c.Entry)
	for range c.Count {
		f.hosts.Open(c.Copy(rng), func(c *setup.Conn, o setup.Outcome) { recorder.End(c, 1, o) })
	}
	return true
}

// Finish ends the run, and returns the recorder's result with the flows' part in it.
func (f *Flows) Finish(recorder *setup.Recorder) (*simulate.Result, error) {
	own, total := f.hosts.Finish(), &recorder.Balance
	total.SentBytes += own.SentBytes
	total.DeliveredBytes += own.DeliveredBytes
	total.DroppedBytes += own.DroppedBytes
	total.InFlightBytes += own.InFlightBytes
	recorder.Events += f.Events()
	result, err := recorder.Result()
	if err == nil {
		result.Foreground = f.Results()
	}
	return result, err
}

// Next returns the time of the flows' next event, or +Inf if there is none.
func (f *Flows) Next() float64 { return f.hosts.Next() }

// Advance handles the events up to and including time t, or the end of the run
// if that comes first. It fails only if the context ends.
func (f *Flows) Advance(ctx context.Context, t float64) error {
	for {
		now, done := f.hosts.Run(min(t, f.p.DurationS))
		if done {
			return nil
		}
		if err := f.p.Tick(ctx, now); err != nil {
			return err
		}
	}
}

// Events returns the number of events handled so far.
func (f *Flows) Events() int64 { return f.hosts.Load().Handled }

// Balance ends the run and accounts for the bytes of the flows' packets.
func (f *Flows) Balance() simulate.Balance { return f.hosts.Finish() }

// Results ends the run and describes each stream and transfer, in order of entry.
func (f *Flows) Results() []simulate.ForegroundResult {
	f.hosts.Finish()
	results := slices.Clone(f.results)
	for _, s := range f.streams {
		flow := &f.p.Foreground[s.entry]
		on := f.p.Measured(flow.StartS, f.p.Stop(flow.StopS))
		results = append(results, f.result(s.entry, flow.StartS, s.meter, s.meter.DeliveredBytes, on))
	}
	slices.SortStableFunc(results, func(a, b simulate.ForegroundResult) int { return cmp.Compare(a.Entry, b.Entry) })
	return results
}

// transfer sends an entry's file a number of times, one after the other.
func (f *Flows) transfer(entry int, start float64, times int) {
	flow, meter := &f.p.Foreground[entry], &hosts.Meter{}
	conn := f.p.Conn(setup.FromEngine, entry, &simulate.Flow{
		Src: flow.Src, Dst: flow.Dst, StartS: start, Bytes: flow.Bytes, Variant: flow.Variant,
	})
	f.hosts.OpenMetered(conn, meter, func(_ *setup.Conn, o setup.Outcome) {
		if !o.Finished {
			f.results = append(f.results, f.result(entry, start, meter, o.AckedBytes, f.p.DurationS-start))
			return
		}
		result := f.result(entry, start, meter, o.AckedBytes, o.End-start)
		result.CompletionS = new(o.End - start)
		f.results = append(f.results, result)
		if times > 1 {
			f.transfer(entry, o.End, times-1)
		}
	})
}

func (f *Flows) stream(entry int) {
	flow, meter := &f.p.Foreground[entry], &hosts.Meter{From: f.p.WarmupS}
	periods := 0
	once := func() (from, to float64, ok bool) {
		periods++
		return flow.StartS, f.p.Stop(flow.StopS), periods == 1
	}
	f.hosts.Stream(f.p.Route(flow.Src, flow.Dst), cmp.Or(flow.PacketBytes, f.p.TCP.PacketBytes()), flow.Mbps*1e6/8, once, meter)
	f.streams = append(f.streams, stream{entry, meter})
}

func (f *Flows) result(entry int, start float64, m *hosts.Meter, bytes, seconds float64) simulate.ForegroundResult {
	flow := &f.p.Foreground[entry]
	result := simulate.ForegroundResult{
		Entry: entry, Src: flow.Src, Dst: flow.Dst, StartS: start,
		MeanDelayMS: m.MeanDelay() * 1e3, JitterMS: m.Jitter() * 1e3, LossRate: m.LossRate(),
	}
	if seconds > 0 {
		result.ThroughputMbps = bytes * 8 / 1e6 / seconds
	}
	return result
}

// hosted is a network whose queues belong to a Host.
type hosted struct {
	host      Host
	wires     []setup.Wire
	busyUntil map[int32]float64 // with foreground packets
}

// Carry keeps foreground packets in order and within the wire's rate, even where
// the host's waits are estimates: TCP would take reordering for loss.
func (n *hosted) Carry(wire int32, now float64, bytes int) (arrival float64, ok bool) {
	wait, dropped := n.host.Offer(wire, now, bytes)
	if dropped {
		return 0, false
	}
	w := &n.wires[wire]
	finish := max(now+wait, now, n.busyUntil[wire]) + float64(bytes)/w.BytesPerS
	n.busyUntil[wire] = finish
	return finish + w.DelayS, true
}

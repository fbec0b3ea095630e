package flowlevel

import (
	"slices"

	"github.com/flowloom/flowloom/internal/pqueue"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Lane is traffic that takes one route and does not react to the network: a UDP
// source, or all the datagrams that a schedule sends that way.
type Lane struct {
	Route *setup.Route
	Load  Load // sent in the current step

	entry   int  // in Scenario.UDP, or -1
	rate    Load // a second
	coming  Load // what the next step will send
	senders int
	listed  bool
}

// Delivered counts bytes of a lane that reach its destination in the step.
func (w *World) Delivered(l *Lane, bytes float64) {
	if l.entry >= 0 {
		w.Recorder.UDP[l.entry].DeliveredBytes += w.Measuring * bytes
	}
}

// datagrams keeps each lane's total rate, so that a sender costs nothing between
// its start and its stop.
type datagrams struct {
	byRoute map[*setup.Route]*Lane
	sources []setup.UDPSource
	changes pqueue.Queue[float64, change]
	active  []*Lane
	now     float64 // the end of the last step
}

// A change is a sender that starts, or one that stops with the negative of its rate.
type change struct {
	lane *Lane
	rate Load
}

func (d *datagrams) start(p *setup.Problem) {
	d.byRoute, d.sources = map[*setup.Route]*Lane{}, p.UDPSources()
	for entry := range d.sources {
		d.nextOn(&Lane{Route: d.sources[entry].Route, entry: entry})
	}
}

// nextOn schedules the next on period of a UDP source.
func (d *datagrams) nextOn(l *Lane) {
	source := &d.sources[l.entry]
	if from, to, ok := source.NextOn(); ok {
		d.send(l, Load{source.BytesPerS / float64(source.PacketBytes), source.BytesPerS}, from, to)
	}
}

func (d *datagrams) lane(route *setup.Route) *Lane {
	l := d.byRoute[route]
	if l == nil {
		l = &Lane{Route: route, entry: -1}
		d.byRoute[route] = l
	}
	return l
}

func (d *datagrams) send(l *Lane, rate Load, from, to float64) {
	d.changes.Push(from, change{l, rate})
	d.changes.Push(to, change{l, rate.Times(-1)})
}

// burst sends a load within the next step.
func (d *datagrams) burst(route *setup.Route, load Load) {
	l := d.lane(route)
	l.coming = l.coming.Plus(load)
	d.list(l)
}

func (d *datagrams) list(l *Lane) {
	if !l.listed {
		l.listed, d.active = true, append(d.active, l)
	}
}

// step returns the lanes that send between the last step's end and this one's.
func (d *datagrams) step(end float64) []*Lane {
	if len(d.active) == 0 && first(&d.changes) >= end {
		d.now = end
		return nil
	}
	for _, l := range d.active {
		l.coming = l.coming.Plus(l.rate.Times(end - d.now))
	}
	for d.now = end; first(&d.changes) < end; {
		t, c := d.changes.Pop()
		d.apply(c, end-t)
	}
	d.active = slices.DeleteFunc(d.active, func(l *Lane) bool {
		l.Load, l.coming = l.coming, Load{}
		if l.Load.Packets <= 0 || l.Load.Bytes <= 0 { // below 0 by rounding only
			l.Load = Load{}
			l.listed = l.senders != 0
		}
		return !l.listed
	})
	return d.active
}

// apply makes a change of rate that holds for the rest of the step.
func (d *datagrams) apply(c change, restS float64) {
	l := c.lane
	l.rate, l.coming = l.rate.Plus(c.rate), l.coming.Plus(c.rate.Times(restS))
	d.list(l)
	if c.rate.Packets > 0 {
		l.senders++
		return
	}
	if l.senders--; l.senders == 0 {
		l.rate = Load{} // and not what rounding leaves
	}
	if l.entry >= 0 {
		d.nextOn(l)
	}
}

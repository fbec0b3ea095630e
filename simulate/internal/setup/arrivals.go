package setup

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/internal/containers/pqueue"
)

// A source returns connections in order of start, and nil after the last.
type source func() (*Conn, error)

// Arrivals merges a scenario's flows, sessions and schedule in order of start.
// It reads the schedule as it goes, so it holds no more than one batch.
type Arrivals struct {
	end     float64
	pending pqueue.Queue[float64, arrival]
	err     error
	stop    func()
	spare   []*Conn // rows of the schedule that were recycled
}

type arrival struct {
	conn *Conn
	rest source // nil if the source has gone on already
}

// Arrivals starts the stream of connections. The caller must close it.
func (p *Problem) Arrivals() *Arrivals {
	a := &Arrivals{end: p.DurationS, stop: func() {}}
	a.advance(p.flowSource())
	for _, sessions := range p.sessionSources() {
		a.advance(sessions)
	}
	if p.Schedule != nil {
		var batches func() (*flows.Batch, error, bool)
		batches, a.stop = iter.Pull2(iter.Seq2[*flows.Batch, error](p.Schedule.Flows))
		a.advance(p.scheduleSource(batches, a.newRow))
	}
	return a
}

// Next returns the start of the next connection, or +Inf if none is left or the
// schedule could not be read.
func (a *Arrivals) Next() float64 {
	if a.err != nil || a.pending.Len() == 0 {
		return math.Inf(1)
	}
	start, _ := a.pending.Min()
	return start
}

// Pop returns the next connection, which is the caller's to keep. Next must be finite.
func (a *Arrivals) Pop() *Conn {
	_, first := a.pending.Pop()
	if first.rest != nil {
		a.advance(first.rest)
	}
	return first.conn
}

// Recycle takes back a row of the schedule that Pop returned, whose memory and Flow
// then serve a later one.
func (a *Arrivals) Recycle(c *Conn) { a.spare = append(a.spare, c) }

// newRow returns a connection with a Flow, both to be overwritten.
func (a *Arrivals) newRow() *Conn {
	if last := len(a.spare) - 1; last >= 0 {
		c := a.spare[last]
		a.spare = a.spare[:last]
		return c
	}
	both := new(struct { // one allocation
		conn Conn
		flow flows.Flow
	})
	both.conn.Flow = &both.flow
	return &both.conn
}

// Err returns the error that ended the stream early, if any.
func (a *Arrivals) Err() error { return a.err }

// Close releases the schedule.
func (a *Arrivals) Close() { a.stop() }

func (a *Arrivals) advance(s source) {
	conn, err := s()
	// Flows that were under way at the start begin out of their order in the schedule.
	for ; conn != nil && conn.Flow != nil && conn.Start > conn.Flow.Start.Seconds(); conn, err = s() {
		a.pending.Push(conn.Start, arrival{conn, nil})
	}
	if err != nil {
		a.err = err
	} else if conn != nil && conn.Start <= a.end {
		a.pending.Push(conn.Start, arrival{conn, s})
	}
}

func (p *Problem) flowSource() source {
	order := make([]int, len(p.Flows))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(p.Flows[a].StartS, p.Flows[b].StartS) })
	return func() (*Conn, error) {
		if len(order) == 0 {
			return nil, nil
		}
		entry := order[0]
		order = order[1:]
		return p.Conn(FromFlows, entry, &p.Flows[entry]), nil
	}
}

func (p *Problem) scheduleSource(batches func() (*flows.Batch, error, bool), newRow func() *Conn) source {
	var (
		batch   *flows.Batch
		i, row  int
		notLess flows.Time
	)
	return func() (*Conn, error) {
		for batch == nil || i == batch.Len() {
			next, err, more := batches()
			if err != nil || !more {
				return nil, err
			}
			batch, i = next, 0
		}
		conn := newRow()
		batch.Load(i, conn.Flow)
		route, err := p.place(conn.Flow, notLess)
		if err != nil {
			return nil, fmt.Errorf("schedule row %d: %w", row+1, err)
		}
		p.schedule(conn, row, route)
		i, row, notLess = i+1, row+1, conn.Flow.Start
		return conn, nil
	}
}

// place checks a row of the schedule and returns its route.
func (p *Problem) place(f *flows.Flow, notBefore flows.Time) (*Route, error) {
	src, knownSrc := p.nodes[f.SrcRouter]
	dst, knownDst := p.nodes[f.DstRouter]
	switch {
	case !f.Placed():
		return nil, fmt.Errorf("the flow is measured, and not placed on %s", p.Graph.Name)
	case !knownSrc:
		return nil, fmt.Errorf("%s has no router %q", p.Graph.Name, f.SrcRouter)
	case !knownDst:
		return nil, fmt.Errorf("%s has no router %q", p.Graph.Name, f.DstRouter)
	case f.Start < notBefore:
		return nil, fmt.Errorf("the flow starts at %g s, out of order", f.Start.Seconds())
	}
	var pathKey uint64
	if p.Graph.ECMP {
		pathKey = f.PathKey()
	}
	if route := p.route(src, dst, pathKey); route != nil {
		return route, nil
	}
	return nil, fmt.Errorf("no route from %q to %q", f.SrcRouter, f.DstRouter)
}

// schedule makes c the connection that replays its Flow. A row without payload, such
// as an unanswered SYN, has nothing to exchange and replays as a record.
func (p *Problem) schedule(c *Conn, row int, route *Route) {
	f := c.Flow
	*c = Conn{
		Origin: FromSchedule, Entry: row, Count: 1, Route: route, Flow: f,
		Start: f.Start.Seconds(), Stop: p.DurationS, HeaderBytes: p.TCP.HeaderBytes,
		Variant: p.variantOf(row), MaxWindowPackets: p.TCP.MaxWindowPackets,
	}
	if !hasExchanges(f) {
		p.spread(c, f)
		return
	}
	p.Carry(c, &f.Connection)
	c.Established = c.OpenLoop || f.Proto != flows.TCP || f.Flags&flows.SYN == 0
	c.Closes = !c.OpenLoop && (f.Flags|f.RevFlags)&(flows.FIN|flows.RST) != 0
}

func hasExchanges(f *flows.Flow) bool {
	return f.Transport != flows.RecordOnly && !f.Exchanges.Empty() && f.Payload+f.RevPayload > 0
}

// ReplaysConnections reports whether the background is a schedule alone, and one of
// connections rather than flow records. Its first batch of rows decides.
func (p *Problem) ReplaysConnections() bool {
	if p.Schedule == nil || len(p.Flows)+len(p.UDP)+len(p.Sessions)+len(p.OnOff)+len(p.Web) > 0 {
		return false
	}
	var f flows.Flow
	for batch, err := range p.Schedule.Flows {
		for i := 0; err == nil && i < batch.Len(); i++ { // Arrivals reports the error
			if batch.Load(i, &f); hasExchanges(&f) {
				return true
			}
		}
		break
	}
	return false
}

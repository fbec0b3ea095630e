package hosts

import (
	"github.com/flowloom/flowloom/internal/containers/prefetch"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// rows is the memory of a schedule's connections, of which a backbone opens hundreds of
// thousands a second. Each is used again once it is reported and its packets are gone. Its
// timers may outlive it, so they carry its serial number.
type rows struct {
	recorder *setup.Recorder
	fresh    []connection
	spare    []*connection
	made     int
}

// mostFresh is the most connections that are made at once: four huge pages.
const mostFresh = 1 << 13

// OpenRow is [Hosts.Open] for a row of the schedule, whose outcome goes to the recorder.
// It reports whether the caller may use the row's Flow for another.
func (h *Hosts) OpenRow(c *setup.Conn, recorder *setup.Recorder) (free bool) {
	if c.Exchanges.Empty() || h.tap != nil {
		h.Open(c, func(c *setup.Conn, o setup.Outcome) { recorder.End(c, 1, o) })
		return false
	}
	conn := h.rows.get()
	h.rows.recorder, conn.row = recorder, h.p.Row(c)
	h.prepare(conn, c)
	h.start(conn, c)
	return true
}

func (r *rows) get() (c *connection) {
	if last := len(r.spare) - 1; last >= 0 {
		c, r.spare = r.spare[last], r.spare[:last]
		*c = connection{}
		return c
	}
	if len(r.fresh) == 0 {
		r.fresh = prefetch.MakeLarge[connection](min(r.made+1, mostFresh))
		r.made += len(r.fresh)
	}
	c, r.fresh = &r.fresh[0], r.fresh[1:]
	return c
}

// release takes back a connection if nothing more can happen to it.
func (h *Hosts) release(c *connection) {
	if c.place == reported && c.whole == nil && c.packets == 0 && c.serial != 0 {
		c.serial, h.rows.spare = 0, append(h.rows.spare, c)
	}
}

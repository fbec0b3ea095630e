package simulate

import (
	"fmt"
	"math"
	"time"

	"github.com/flowloom/flowloom/flows"
)

// A Connection is what the two applications of a [Flow] do: a scenario's form of a [flows.Connection].
type Connection struct {
	Exchanges []Exchange `json:"exchanges"`
	// RTTMS pads a shorter path, at its ends, up to this round trip.
	RTTMS float64 `json:"rtt_ms,omitempty"`
	// LimitMbps and ReverseLimitMbps are the most payload that the source and the destination send.
	LimitMbps        float64 `json:"limit_mbps,omitempty"`
	ReverseLimitMbps float64 `json:"reverse_limit_mbps,omitempty"`
	Established      bool    `json:"established,omitempty"` // there is no handshake
	Datagrams        bool    `json:"datagrams,omitempty"`   // the messages are sent once, without TCP
}

// An Exchange is a request, the server's pause, a response and the client's pause, with the
// rules of [flows.Exchange]. The flow's source is the client.
type Exchange struct {
	RequestBytes  int64   `json:"request_bytes,omitempty"`
	ServerPauseS  float64 `json:"server_pause_s,omitempty"`
	ResponseBytes int64   `json:"response_bytes,omitempty"`
	ClientPauseS  float64 `json:"client_pause_s,omitempty"`
	Concurrent    bool    `json:"concurrent,omitempty"` // both ends send at once
	Count         int64   `json:"count,omitempty"`      // of such exchanges in a row; 0 stands for 1
}

// Flow returns the connection as a flow table holds it.
func (c *Connection) Flow() flows.Connection {
	duration := func(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }
	f := flows.Connection{
		Transport: flows.Stream, RTT: duration(c.RTTMS / 1e3),
		RateLimit: int64(math.Round(c.LimitMbps * 1e6)), RevRateLimit: int64(math.Round(c.ReverseLimitMbps * 1e6)),
	}
	if c.Datagrams {
		f.Transport = flows.Datagrams
	}
	runs := make([]flows.Run, len(c.Exchanges))
	for i, e := range c.Exchanges {
		n := max(e.Count, 1)
		runs[i] = flows.Run{Count: n, Total: flows.Exchange{
			Request: n * e.RequestBytes, ServerPause: duration(float64(n) * e.ServerPauseS),
			Response: n * e.ResponseBytes, ClientPause: duration(float64(n) * e.ClientPauseS), Concurrent: e.Concurrent,
		}}
		f.Payload, f.RevPayload = f.Payload+runs[i].Total.Request, f.RevPayload+runs[i].Total.Response
	}
	f.Exchanges = flows.NewExchanges(runs...)
	return f
}

const maxExchanges = 1e9 // in a row

func (c *Connection) check(in *checker) {
	in.between("connection.rtt_ms", c.RTTMS, 0, maxDelayMS)
	in.between("connection.limit_mbps", c.LimitMbps, 0, maxMbps)
	in.between("connection.reverse_limit_mbps", c.ReverseLimitMbps, 0, maxMbps)
	var bytes float64
	for i, e := range c.Exchanges {
		place, n := fmt.Sprintf("connection.exchanges[%d].", i), float64(max(e.Count, 1))
		in.between(place+"count", float64(e.Count), 0, maxExchanges)
		in.between(place+"request_bytes", float64(e.RequestBytes), 0, maxFlowBytes)
		in.between(place+"response_bytes", float64(e.ResponseBytes), 0, maxFlowBytes)
		in.between(place+"server_pause_s", e.ServerPauseS, 0, maxDurationS/n)
		in.between(place+"client_pause_s", e.ClientPauseS, 0, maxDurationS/n)
		bytes += n * (float64(e.RequestBytes) + float64(e.ResponseBytes))
	}
	in.between("the sum of the connection's bytes", bytes, 1, maxFlowBytes)
}

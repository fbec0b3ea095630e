package packet

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/flowloom/flowloom/flows"
	"github.com/flowloom/flowloom/simulate"
	"github.com/flowloom/flowloom/simulate/internal/hosts"
	"github.com/flowloom/flowloom/simulate/internal/setup"
)

// A Tap says which packets [Capture] writes. The zero Tap takes every packet of
// the network once, as it leaves its host.
type Tap struct {
	// Link takes the packets that cross one link, as each reaches the far end.
	Link simulate.Ends
	// OneWay leaves out those that go from Link.To to Link.From.
	OneWay bool
	// Origin is the timestamp that stands for the start of the simulation.
	Origin flows.Time
	// Written, if set, is told the number of packets once the capture is whole.
	Written func(packets int64)
}

// Capture is [Run], and writes the tap's packets of the whole run, warm-up included,
// to w. The format is pcap with nanosecond times and raw IP. Each record holds the
// IP and transport headers, and gives the packet's full length.
//
// A schedule's flows keep their addresses and ports. In any other flow the nth
// node is 10.0.0.0 + n, and each connection has ports of its own. After an error,
// what was written is not a whole capture.
func Capture(ctx context.Context, scenario *simulate.Scenario, tap Tap, w io.Writer) (*simulate.Result, error) {
	bed, err := newTestbed(scenario)
	if err != nil {
		return nil, err
	}
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	wires, err := tap.wires(bed.Problem)
	if err != nil {
		return nil, err
	}
	c, err := newCapture(bed.Problem, tap, w, fail)
	if err != nil {
		return nil, err
	}
	bed.Hosts.Tap(wires, c.see)
	result, err := bed.Run(ctx, bed.Hosts)
	if flushErr := c.out.Flush(); flushErr != nil { // also the error of any earlier write
		return nil, flushErr
	}
	if err == nil && tap.Written != nil {
		tap.Written(c.packets)
	}
	return result, err
}

type capture struct {
	origin  flows.Time
	headers headerWriter
	out     *bufio.Writer
	file    *pcapgo.Writer
	fail    func(error)
	packets int64
}

func newCapture(p *setup.Problem, tap Tap, w io.Writer, fail func(error)) (*capture, error) {
	if options := p.TCP.HeaderBytes - ipv4Bytes - tcpBytes; options < 0 || options > maxOptionBytes || options%4 != 0 {
		return nil, fmt.Errorf("tcp: header_bytes is %d, but a capture needs real headers: a multiple of 4 from 40 to 80", p.TCP.HeaderBytes)
	}
	if tap.Origin < 0 || tap.Origin.Seconds()+p.DurationS >= math.MaxUint32 {
		return nil, errors.New("a pcap file holds only times from 1970 to 2106")
	}
	c := &capture{origin: tap.Origin, out: bufio.NewWriterSize(w, 1<<16), fail: fail}
	c.headers.headerBytes = p.TCP.HeaderBytes
	c.file = pcapgo.NewWriterNanos(c.out)
	return c, c.file.WriteFileHeader(maxHeaderBytes, layers.LinkTypeRaw)
}

// wires returns those to tap. Parallel links count as one.
func (t Tap) wires(p *setup.Problem) ([]int, error) {
	if t.Link == (simulate.Ends{}) {
		if t.OneWay {
			return nil, errors.New("a one-way capture needs a link")
		}
		return []int{hosts.AtSource}, nil
	}
	wires := p.WiresOf(t.Link)
	if len(wires) == 0 {
		return nil, fmt.Errorf("there is no link from %q to %q to capture", t.Link.From, t.Link.To)
	}
	if !t.OneWay {
		wires = append(wires, p.WiresOf(simulate.Ends{From: t.Link.To, To: t.Link.From})...)
	}
	return wires, nil
}

func (c *capture) see(now float64, packet *hosts.Packet) {
	headers, length := c.headers.build(packet)
	at := time.Unix(0, int64(c.origin)+int64(math.Round(now*1e9)))
	if err := c.file.WritePacket(gopacket.CaptureInfo{Timestamp: at, CaptureLength: len(headers), Length: length}, headers); err != nil {
		c.fail(err)
	}
	c.packets++
}

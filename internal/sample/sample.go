// Package sample synthesises a capture of an imaginary campus's uplink, for the
// demo and for tests. Nothing in it was measured, and its addresses are from ranges
// that are not routed.
//
// It has what makes real traces hard: unlike classes of hosts, heavy-tailed sizes,
// connections in bursts, slow long-lived flows, UDP and IPv6, and scans.
package sample

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"time"

	"github.com/flowloom/flowloom/internal/containers/pqueue"
)

// The built-in sample, and the longest.
const (
	DefaultSeed     = 1
	DefaultDuration = time.Minute
	MaxDuration     = 24 * time.Hour
)

// warmUp is how long traffic runs before the capture starts, so that it opens in mid-flow.
const warmUp = 20.0 // seconds

// Options choose a sample. A second is about 150 flows and 4,000 packets.
type Options struct {
	Seed     uint64
	Duration time.Duration
}

// Check refuses options that can never work.
func (o Options) Check() error {
	if o.Duration <= 0 || o.Duration > MaxDuration {
		return fmt.Errorf("the sample's duration must be above 0 and at most %v, not %v", MaxDuration, o.Duration)
	}
	return nil
}

const commentStart = "Synthetic traffic from `flowloom sample"

// MayReplace reports whether writing a sample to a path would lose no data: it holds
// nothing, or an earlier sample.
func MayReplace(path string) bool {
	if info, err := os.Stat(path); err != nil || info.Size() == 0 || !info.Mode().IsRegular() {
		return true
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head := make([]byte, len(fileHeader(commentStart)))
	_, err = io.ReadFull(file, head)
	return err == nil && bytes.Contains(head, []byte(commentStart))
}

// Write writes the sample to w as pcapng with headers only. The file's comment says that it is synthetic.
func Write(ctx context.Context, w io.Writer, opts Options) error {
	if err := opts.Check(); err != nil {
		return err
	}
	end := opts.Duration.Seconds()
	c := newCampus(rand.New(rand.NewPCG(opts.Seed, 0x5a3b1e)))
	out := bufio.NewWriterSize(w, 1<<16)
	block := fileHeader(fmt.Sprintf("%s --seed %d`. Nothing in it was measured.", commentStart, opts.Seed))
	if _, err := out.Write(block); err != nil {
		return err
	}
	for arrival := -warmUp; ; {
		for c.open.Len() == 0 || arrival <= c.nextTime() {
			if err := ctx.Err(); err != nil {
				return err
			}
			arrival += c.startSession(arrival)
		}
		now, conn := c.open.Pop()
		if now >= end {
			return out.Flush()
		}
		p, gap, more := conn.step(c.rng)
		if more {
			c.open.Push(now+gap, conn)
		}
		if now >= 0 {
			block = appendPacket(block[:0], now, conn, p)
			if _, err := out.Write(block); err != nil {
				return err
			}
		}
	}
}

// A campus is the hosts on both sides of the link, and their open connections.
type campus struct {
	rng  *rand.Rand
	open pqueue.Queue[float64, *connection] // by the time of the next packet, in seconds

	desktops, visitors, sites, videoSites, resolvers, servers, backups, scanners population
}

func (c *campus) nextTime() float64 {
	t, _ := c.open.Min()
	return t
}

package decompress

import (
	"context"
	"io"
)

const (
	chunkSize   = 1 << 18
	chunksAhead = 32
)

// Ahead reads r in a goroutine of its own, until ctx ends. Unpacking then overlaps
// with the caller's work, and a Read that waits for a pipe can be cancelled.
func Ahead(ctx context.Context, r io.Reader) io.Reader {
	a := &ahead{ctx: ctx, full: make(chan chunk, chunksAhead), free: make(chan []byte, chunksAhead)}
	for range chunksAhead {
		a.free <- nil
	}
	go a.fill(r)
	return a
}

type chunk struct {
	data []byte
	err  error // follows the data
}

type ahead struct {
	ctx     context.Context
	full    chan chunk
	free    chan []byte
	current chunk
	taken   int
}

func (a *ahead) fill(r io.Reader) {
	for err := error(nil); err == nil; {
		var buffer []byte
		select {
		case buffer = <-a.free:
		case <-a.ctx.Done():
			return
		}
		if buffer == nil {
			buffer = make([]byte, chunkSize)
		}
		size := 0
		for n := 0; size < len(buffer) && err == nil; size += n {
			n, err = r.Read(buffer[size:])
		}
		a.full <- chunk{buffer[:size], err}
	}
}

func (a *ahead) Read(p []byte) (int, error) {
	for a.taken == len(a.current.data) {
		if a.current.err != nil {
			return 0, a.current.err
		}
		if a.current.data != nil {
			a.free <- a.current.data
		}
		select {
		case a.current = <-a.full:
		case <-a.ctx.Done():
			a.current = chunk{err: a.ctx.Err()}
		}
		a.taken = 0
	}
	n := copy(p, a.current.data[a.taken:])
	a.taken += n
	return n, nil
}

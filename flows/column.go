package flows

import (
	"fmt"
	"net/netip"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/parquet-go/parquet-go"
)

// A column holds one field of a batch's flows.
type column interface {
	reset()
	// extend appends rows i up to j of a column of the same type.
	extend(other column, i, j int)
	// buffers returns the column in Arrow's layout. Nothing is ever null, so the
	// validity bitmap is absent.
	buffers() []*memory.Buffer
	// encode appends the column to values.
	encode(values []parquet.Value) []parquet.Value
	// decode appends values to the column.
	decode(values []parquet.Value) error
}

// numbers is a column of integers, which is an Arrow buffer as it stands.
type numbers[T int64 | int16 | uint16 | uint8] []T

func (c *numbers[T]) reset() { *c = (*c)[:0] }

func (c *numbers[T]) extend(other column, i, j int) {
	*c = append(*c, (*other.(*numbers[T]))[i:j]...)
}

func (c *numbers[T]) buffers() []*memory.Buffer {
	return []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes([]T(*c)))}
}

func (c *numbers[T]) encode(values []parquet.Value) []parquet.Value {
	if wide, ok := any(*c).(numbers[int64]); ok {
		for _, v := range wide {
			values = append(values, parquet.Int64Value(v))
		}
		return values
	}
	for _, v := range *c {
		values = append(values, parquet.Int32Value(int32(v)))
	}
	return values
}

func (c *numbers[T]) decode(values []parquet.Value) error {
	for i := range values {
		*c = append(*c, T(values[i].Int64()))
	}
	return nil
}

// text is a column of strings in Arrow's layout: string i is data[offsets[i]:offsets[i+1]].
type text struct {
	offsets []int32
	data    []byte
}

func (t *text) begin()  { t.offsets, t.data = append(t.offsets[:0], 0), t.data[:0] }
func (t *text) finish() { t.offsets = append(t.offsets, int32(len(t.data))) }

func (t *text) buffers() []*memory.Buffer {
	return []*memory.Buffer{nil, memory.NewBufferBytes(arrow.GetBytes(t.offsets)), memory.NewBufferBytes(t.data)}
}

func (t *text) encode(values []parquet.Value) []parquet.Value {
	for i, end := range t.offsets[1:] {
		values = append(values, parquet.ByteArrayValue(t.data[t.offsets[i]:end]))
	}
	return values
}

// addresses is a column of IP addresses. Stages compute with them and people
// query them as text, so the text is made only for a record or a file.
type addresses struct {
	values []netip.Addr
	text   text
}

func (c *addresses) reset() { c.values = c.values[:0] }

func (c *addresses) extend(other column, i, j int) {
	c.values = append(c.values, other.(*addresses).values[i:j]...)
}

func (c *addresses) render() *text {
	c.text.begin()
	for _, addr := range c.values {
		c.text.data = addr.AppendTo(c.text.data)
		c.text.finish()
	}
	return &c.text
}

func (c *addresses) buffers() []*memory.Buffer                     { return c.render().buffers() }
func (c *addresses) encode(values []parquet.Value) []parquet.Value { return c.render().encode(values) }

func (c *addresses) decode(values []parquet.Value) error {
	c.text.begin()
	for i := range values {
		c.text.data = append(c.text.data, values[i].ByteArray()...)
		c.text.finish()
	}
	all := string(c.text.data) // one allocation, not one an address
	for i, end := range c.text.offsets[1:] {
		var addr netip.Addr
		if s := all[c.text.offsets[i]:end]; s != "" {
			var err error
			if addr, err = netip.ParseAddr(s); err != nil {
				return fmt.Errorf("%.60q is not an IP address", s)
			}
		}
		c.values = append(c.values, addr)
	}
	return nil
}

// names is a column of few distinct strings.
type names struct {
	values []string
	text   text
	known  map[string]string
}

func (c *names) reset() { c.values = c.values[:0] }

func (c *names) extend(other column, i, j int) {
	c.values = append(c.values, other.(*names).values[i:j]...)
}

func (c *names) render() *text {
	c.text.begin()
	for _, name := range c.values {
		c.text.data = append(c.text.data, name...)
		c.text.finish()
	}
	return &c.text
}

func (c *names) buffers() []*memory.Buffer                     { return c.render().buffers() }
func (c *names) encode(values []parquet.Value) []parquet.Value { return c.render().encode(values) }

func (c *names) decode(values []parquet.Value) error {
	if c.known == nil || len(c.known) > BatchRows {
		c.known = map[string]string{}
	}
	for i := range values {
		raw := values[i].ByteArray()
		name, ok := c.known[string(raw)]
		if !ok && len(raw) > 0 {
			name = string(raw)
			c.known[name] = name
		}
		c.values = append(c.values, name)
	}
	return nil
}

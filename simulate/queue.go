package simulate

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// A Queue is a link's discipline. The zero Queue is drop-tail. In JSON it is
// "droptail", or the fields of [RED] with "type": "red".
type Queue struct {
	RED *RED
}

// RED is random early detection, counted in packets.
type RED struct {
	MinPackets float64 `json:"min_packets"`
	MaxPackets float64 `json:"max_packets"`
	MaxP       float64 `json:"max_p"`
	Weight     float64 `json:"weight"` // of a new sample in the average queue
	Gentle     bool    `json:"gentle"`
}

const dropTailJSON = `"droptail"`

type redJSON struct {
	Type string `json:"type"`
	RED
}

// MarshalJSON implements [json.Marshaler].
func (q Queue) MarshalJSON() ([]byte, error) {
	if q.RED == nil {
		return []byte(dropTailJSON), nil
	}
	return json.Marshal(redJSON{"red", *q.RED})
}

// UnmarshalJSON implements [json.Unmarshaler].
func (q *Queue) UnmarshalJSON(data []byte) error {
	if bytes.EqualFold(data, []byte(dropTailJSON)) {
		*q = Queue{}
		return nil
	}
	var red redJSON
	if bytes.HasPrefix(data, []byte("{")) {
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.DisallowUnknownFields()
		if err := decoder.Decode(&red); err != nil {
			return fmt.Errorf("queue: %w", err)
		}
	}
	if red.Type != "red" {
		return fmt.Errorf(`unknown queue %.60s: use "droptail" or {"type": "red", ...}`, bytes.Join(bytes.Fields(data), []byte(" ")))
	}
	q.RED = &red.RED
	return nil
}

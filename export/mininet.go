package export

import (
	_ "embed" // for the script
	"encoding/json"
	"strings"

	"github.com/flowloom/flowloom/simulate"
)

//go:embed testbed.py
var mininetScript string

// writeMininet writes the topology alone, since the script has `flowloom play` read the schedule.
func writeMininet(j *job) error {
	s, err := j.simulation()
	if err != nil {
		return err
	}
	settings := j.replaySettings(s, simulate.NewReno, simulate.CUBIC)
	network := struct {
		Routers []string     `json:"routers"`
		Access  []int        `json:"access"`
		Links   [][5]float64 `json:"links"`
		Routes  [][2]int     `json:"routes"`
	}{Routers: s.Names(), Access: s.AccessRouters()}
	for i := 0; i < len(s.Links); i += 2 {
		l := s.Links[i]
		network.Links = append(network.Links, [5]float64{float64(l.From), float64(l.To), l.Bps, l.Delay.Seconds(), float64(settings.buffer(l) * settings.TCP.PacketBytes())})
	}
	s.eachNextHop(func(to int, link int32) { network.Routes = append(network.Routes, [2]int{to, int(link)}) })
	// JSON puts a backslash before each quote in a name, so no name can end Python's raw string.
	text, err := json.Marshal(network)
	if err != nil {
		return err
	}
	j.printf("%s", strings.Replace(mininetScript, "TOPOLOGY_JSON", string(text), 1))
	return nil
}

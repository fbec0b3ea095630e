package topology_test

import (
	"fmt"
	"log"

	"github.com/flowloom/flowloom/topology"
)

func ExampleRoutes() {
	g, _, err := topology.Load("abilene", topology.Options{})
	if err != nil {
		log.Fatal(err)
	}
	index := g.Index()
	path, _ := topology.NewRoutes(g).AppendPath(nil, index["NYCMng"], index["HSTNng"])
	for _, i := range path {
		link := g.Links[i]
		fmt.Println(g.Routers[link.From].Name, "to", g.Routers[link.To].Name, link.Delay)
	}
	// Output:
	// NYCMng to WASHng 1.636ms
	// WASHng to ATLAng 4.364ms
	// ATLAng to HSTNng 5.641ms
}

func ExampleDecode() {
	const edges = "src,dst,capacity,delay\na,b,1Gb/s,5ms\na,b,1Gb/s,5ms\nb,c,,2ms\n"
	g, warnings, err := topology.Decode("net.csv", []byte(edges), topology.Options{DefaultBps: 100e6})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(g.Names(), g.Links[0].Bps)
	for _, warning := range warnings {
		fmt.Println(warning)
	}
	// Output:
	// [a b c] 2e+09
	// net.csv: 1 of 3 links with no speed: given the default capacity, 100 Mb/s
	// net.csv: 1 link parallel to another: capacities summed
}

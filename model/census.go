package model

import (
	"encoding/binary"
	"fmt"
	"net/netip"

	"github.com/flowloom/flowloom/clustering"
	"github.com/flowloom/flowloom/features"
	"github.com/flowloom/flowloom/internal/containers/addrindex"
)

// A Census holds the totals of a trace's hosts.
type Census struct {
	// Hosts counts those of each cluster, and last those of the scan class.
	Hosts []int64 `json:"hosts"`
	// Flows and Peers count each flow and each pair of hosts at both of its ends.
	Flows int64 `json:"flows"`
	Peers int64 `json:"peers"`
	Bytes int64 `json:"bytes"`
}

// TakeCensus reads the hosts once, in constant memory.
func TakeCensus(hosts features.Table, clusters *clustering.Result) (*Census, error) {
	return takeCensus(hosts, clusters, func(listedHost) {})
}

// takeCensus also passes each host to list.
func takeCensus(hosts features.Table, clusters *clustering.Result, list func(listedHost)) (*Census, error) {
	k := len(clusters.Clusters)
	if k < 1 || k > clustering.MaxK {
		return nil, fmt.Errorf("the clustering has %d clusters; it must have from 1 to %d", k, clustering.MaxK)
	}
	c := &Census{Hosts: make([]int64, k+1)}
	for h, err := range hosts {
		if err != nil {
			return nil, err
		}
		cluster := k
		if counts, clustered := h.Behaviour(); clustered {
			cluster = clusters.Nearest(counts)
		}
		list(listedHost{h.Addr, uint8(cluster), int32(h.Peers)})
		c.Hosts[cluster]++
		c.Flows += h.Flows
		c.Peers += h.Peers
		c.Bytes += h.SentBytes
	}
	return c, nil
}

func (c *Census) flows() int64 { return (c.Flows + 1) / 2 }
func (c *Census) pairs() int64 { return (c.Peers + 1) / 2 }

// clusters returns those of a model, which has no scan class if that is empty.
func (c *Census) clusters() []Cluster {
	var clusters []Cluster
	for i, hosts := range c.Hosts {
		if scan := i == len(c.Hosts)-1; !scan || hosts > 0 {
			clusters = append(clusters, Cluster{Hosts: float64(hosts), Scan: scan})
		}
	}
	return clusters
}

// A listedHost is what a fit needs to know of a host before it reads the flows.
type listedHost struct {
	Addr    netip.Addr
	Cluster uint8
	Peers   int32
}

// A hostList numbers hosts, which must be added in order of address.
type hostList struct {
	index   *addrindex.Index
	cluster []uint8 // by host
	ipv6    []bool
	peers   []int32
	hash    []uint32 // of the address
}

func newHostList() *hostList { return &hostList{index: addrindex.New()} }

func (l *hostList) list(h listedHost) {
	l.index.Add(h.Addr)
	raw := h.Addr.As16()
	l.hash = append(l.hash, uint32(mix(binary.BigEndian.Uint64(raw[8:]), binary.BigEndian.Uint64(raw[:8]))>>32))
	l.cluster, l.ipv6, l.peers = append(l.cluster, h.Cluster), append(l.ipv6, h.Addr.Is6()), append(l.peers, h.Peers)
}

package generate

import (
	"cmp"
	"math/rand/v2"
	"slices"

	"github.com/flowloom/flowloom/model"
)

// lookAhead is how far into a deck wiring looks for a host that makes a new pair.
const lookAhead = 64

// A deck deals the hosts of one type in rounds, shuffled each time, so that their
// numbers of peers differ by at most one.
type deck struct {
	cards []int32
	dealt int
	// single is set if no host is dealt twice, so that no pair can come twice.
	single bool
}

// rest returns the cards still to be dealt in this round.
func (d *deck) rest(rng *rand.Rand) []int32 {
	if d.dealt == len(d.cards) {
		d.dealt = 0
		rng.Shuffle(len(d.cards), func(i, j int) { d.cards[i], d.cards[j] = d.cards[j], d.cards[i] })
	}
	return d.cards[d.dealt:]
}

// deal takes the first card that fits, or else the first, and says whether it fits.
func (d *deck) deal(rng *rand.Rand, fits func(int32) bool) (int32, bool) {
	rest := d.rest(rng)
	i := slices.IndexFunc(rest[:min(len(rest), lookAhead)], fits)
	if i > 0 {
		rest[0], rest[i] = rest[i], rest[0]
	}
	d.dealt++
	return rest[0], i >= 0
}

// A wiring joins hosts into pairs. Each host type has a deck for the pairs that have
// TCP and one for the others, so that a host's TCP peers are right by themselves.
type wiring struct {
	rng    *rand.Rand
	decks  [][2]deck
	joined map[[2]int32]struct{}
}

func layer(t *model.PairType) int {
	if t.Cells[0].TCP() {
		return 0
	}
	return 1
}

// wire adds the source's hosts and pairs to the crowd.
func (s *source) wire(c *crowd, volume float64, rng *rand.Rand) {
	w := wiring{rng: rng, joined: map[[2]int32]struct{}{}}
	w.populate(c, s.Population, volume)

	// In order of weight, so that the hosts of a type get like shares of the heavy pairs.
	weight := func(k kind) float64 {
		return k.Cells[len(k.Cells)-1].MeanBytes() * float64(k.CountFlows()) / float64(k.CountPairs())
	}
	slices.SortStableFunc(s.kinds, func(a, b kind) int { return cmp.Compare(weight(b), weight(a)) })
	total := 0
	for _, k := range s.kinds {
		total += k.pairs
	}
	c.pairs = slices.Grow(c.pairs, total)
	for i := range s.kinds {
		k := &s.kinds[i]
		k.firstPair = len(c.pairs)
		offset, all := rng.Float64(), k.CountPairs()
		var upTo int64
		for _, b := range k.Blocks {
			upTo += b.Pairs()
			clients, servers := &w.decks[b.Client()][layer(k.PairType)], &w.decks[b.Server()][layer(k.PairType)]
			for len(c.pairs)-k.firstPair < min(int(offset+float64(k.pairs)*(float64(upTo)/float64(all))), k.pairs) {
				c.pairs = append(c.pairs, pair{hosts: w.join(clients, servers)})
			}
		}
		own := c.pairs[k.firstPair:]
		rng.Shuffle(len(own), func(i, j int) { own[i], own[j] = own[j], own[i] })
	}
}

func (w *wiring) populate(c *crowd, p *model.Population, volume float64) {
	ends := make([][2]int64, len(p.Hosts))
	for i := range p.Pairs {
		for _, b := range p.Pairs[i].Blocks {
			ends[b.Client()][layer(&p.Pairs[i])] += b.Pairs()
			ends[b.Server()][layer(&p.Pairs[i])] += b.Pairs()
		}
	}
	w.decks = make([][2]deck, len(p.Hosts))
	counts := rounder{w.rng.Float64()}
	for t, h := range p.Hosts {
		cards := make([]int32, max(counts.round(volume*float64(min(h.Hosts, ends[t][0]+ends[t][1]))), 1))
		for i := range cards {
			cards[i] = int32(len(c.hosts))
			c.hosts = append(c.hosts, host{router: unplaced, cluster: int16(h.Cluster), ipv6: h.IPv6})
		}
		for l, n := range ends[t] {
			if n > 0 {
				w.decks[t][l] = deck{cards: slices.Clone(cards), dealt: len(cards), single: ends[t][0]+ends[t][1] <= h.Hosts}
			}
		}
	}
}

// join deals a client and a server that are not yet peers, if the decks have such.
func (w *wiring) join(clients, servers *deck) [2]int32 {
	simple := clients.single || servers.single
	strangers := func(a, b int32) bool {
		if a == b || simple {
			return a != b
		}
		_, met := w.joined[[2]int32{min(a, b), max(a, b)}]
		return !met
	}
	client, _ := clients.deal(w.rng, func(int32) bool { return true })
	server, fits := servers.deal(w.rng, func(s int32) bool { return strangers(client, s) })
	if !fits && clients != servers {
		clients.dealt--
		client, _ = clients.deal(w.rng, func(c int32) bool { return strangers(c, server) })
	}
	if !simple {
		w.joined[[2]int32{min(client, server), max(client, server)}] = struct{}{}
	}
	return [2]int32{client, server}
}

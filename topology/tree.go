package topology

import "slices"

// A Tree holds the routes from every router to one destination.
type Tree struct {
	// Next[v] is the index of the link that router v takes. It is negative at the
	// destination and at routers with no route to it.
	Next []int32
	// Order lists the routers that have such a link, each after the router that
	// its link leads to.
	Order []int32
}

// Tree returns all routes to router dst, the same that AppendPath gives. Sums over
// all paths take time linear in the number of routers this way, however long the paths.
func (r *Routes) Tree(dst int) Tree {
	t := Tree{Next: slices.Clone(r.up), Order: make([]int32, 0, len(r.up)-1)}
	root := dst
	for r.up[root] != noLink {
		root = r.links[r.up[root]].To
	}
	towards := r.towards(r.core[root])
	for v, up := range r.up {
		if up == noLink {
			t.Next[v] = towards[r.core[v]]
		}
	}
	t.Next[dst] = noLink
	for v := dst; v != root; v = r.links[r.up[v]].To {
		t.Next[r.links[r.up[v]].To] = r.up[v] ^ 1
	}

	seen := make([]bool, len(r.up))
	var walk []int32
	for v := range t.Next {
		for walk = walk[:0]; !seen[v] && t.Next[v] != noLink; v = r.links[t.Next[v]].To {
			seen[v] = true
			walk = append(walk, int32(v))
		}
		routed := v == dst || t.Next[v] != noLink
		for _, w := range slices.Backward(walk) {
			if routed {
				t.Order = append(t.Order, w)
			} else {
				t.Next[w] = noLink
			}
		}
	}
	return t
}

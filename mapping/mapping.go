package mapping

// Clusters are the figures of a traffic model that the mapping depends on.
type Clusters struct {
	// Population[s] is φ_s, cluster s's share of all hosts (Li eq. 5.1).
	Population []float64
	// BytesPerSecond[s][t] is δ_st, the rate at which hosts of cluster s send to
	// hosts of cluster t (Li eq. 5.8). Both directions of a connection count, so
	// that the sum is the trace's byte rate.
	BytesPerSecond [][]float64
}

// Options set the user density d_i, each router's share of all hosts.
// By default it follows the matrix.
type Options struct {
	// Density gives it by router, in any unit: it is scaled to sum to 1.
	Density []float64
	// Uniform makes it equal on all routers that have traffic, as Li does,
	// unless Density is given.
	Uniform bool
}

// Version is the version of a Mapping's JSON form.
const Version = 1

// A Mapping says where the hosts of each cluster live. It is a run's mapping.json.
type Mapping struct {
	Version int `json:"version"`
	// Routers names the routers, in the order of the graph and the matrix.
	Routers []string `json:"routers"`
	// Share[s][i] is p_si, the part of cluster s that is on router i. Each row sums
	// to 1. It is 0 on routers that neither send nor receive in the matrix.
	Share [][]float64 `json:"share"`
	// Density[i] is d_i as Share gives it: Σ_s p_si φ_s (Li eq. 5.20).
	Density []float64 `json:"density"`
	// Theta is θ, the matrix's total rate over the clusters' (Li eq. 5.17).
	Theta float64 `json:"theta"`
	// Relaxed lists the constraints that gave way. It is empty when Li's problem
	// is feasible as it stands.
	Relaxed []Relaxation `json:"relaxed"`
}

// A Constraint is a family of constraints of Li's problem, one for each router.
type Constraint string

// Summed over the routers, Li eq. 5.22 can hold only with equality, so eqs. 5.21
// and 5.22 together say that a router sends and receives what the matrix has.
const (
	Density  Constraint = "density"  // its share of the hosts (Li eq. 5.20)
	Sent     Constraint = "sent"     // its share of the bytes sent (Li eq. 5.22)
	Received Constraint = "received" // its share of the bytes received (Li eq. 5.21)
)

// A Relaxation says how far one family of constraints gave way.
type Relaxation struct {
	Constraint Constraint `json:"constraint"`
	// Moved is the part of the total that is on other routers than wanted, from 0 to 1.
	Moved float64 `json:"moved"`
	// Misses holds the routers at which the constraint is not met, the worst first.
	Misses []Miss `json:"misses"`
}

// A Miss compares the share of a total that a router should have with the one it has.
type Miss struct {
	Router string  `json:"router"`
	Wanted float64 `json:"wanted"`
	Got    float64 `json:"got"`
}

// Kappa returns κ, the part of a router's hosts that belongs to each cluster
// (Li 5.6), given the clusters' Population. It is all 0 on a router without hosts.
func (m *Mapping) Kappa(router int, population []float64) []float64 {
	kappa := make([]float64, len(m.Share))
	if m.Density[router] > 0 {
		for s, share := range m.Share {
			kappa[s] = share[router] * population[s] / m.Density[router]
		}
	}
	return kappa
}

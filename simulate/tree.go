package simulate

import "errors"

// A Tree describes the links and flows of a regular tree in a few lines.
type Tree struct{}

// expandTrees returns a scenario like s in which links and flows stand for the trees.
func (s *Scenario) expandTrees() (*Scenario, error) {
	if len(s.Trees) > 0 {
		return nil, errors.New("trees: not implemented")
	}
	return s, nil
}

package ratenet

// A Pool keeps values for reuse. A replay goes through millions of short flows, and
// would spend a fifth of its time on allocating and collecting their state.
type Pool[T any] struct{ spare []*T }

// Get returns a new value, or one as it was put.
func (p *Pool[T]) Get() *T {
	last := len(p.spare) - 1
	if last < 0 {
		return new(T)
	}
	value := p.spare[last]
	p.spare = p.spare[:last]
	return value
}

// Put takes a value that nothing uses any more.
func (p *Pool[T]) Put(value *T) { p.spare = append(p.spare, value) }

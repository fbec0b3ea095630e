package setup

// sessionSources returns a source of connections for each entry of Scenario.Sessions.
func (p *Problem) sessionSources() []source { return nil }

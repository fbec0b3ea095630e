package pipelines

// An Observer follows a job. Progress may be called from any goroutine.
type Observer interface {
	Started(Stage)
	// Progress reports the running stage's work; total is 0 if it is unknown.
	Progress(done, total int64)
	Finished(record Record, reused bool)
}

// A Phraser is an observer with its own names for the settings. Errors, warnings and
// summaries name a setting by its place in [Settings], in backquotes, such as
// `generate.scale`. Phrase rewrites a warning or a summary before it is stored.
type Phraser interface {
	Observer
	Phrase(message string) string
}

func phrase(o Observer, message string) string {
	if p, ok := o.(Phraser); ok {
		return p.Phrase(message)
	}
	return message
}

// An Announcer is an observer that is told what a long stage will take, before it does the work.
type Announcer interface {
	Observer
	Announce(forecast string)
}

func announce(o Observer, forecast string) {
	if a, ok := o.(Announcer); ok {
		a.Announce(forecast)
	}
}

type noObserver struct{}

func (noObserver) Started(Stage)         {}
func (noObserver) Progress(_, _ int64)   {}
func (noObserver) Finished(Record, bool) {}

func (j *Job) observer() Observer {
	if j.Observer == nil {
		return noObserver{}
	}
	return j.Observer
}

// An editedObserver changes what an observer is told of a finished stage.
type editedObserver struct {
	Observer
	edit func(Record) Record
}

func (o editedObserver) Finished(r Record, reused bool) { o.Observer.Finished(o.edit(r), reused) }
func (o editedObserver) Phrase(message string) string   { return phrase(o.Observer, message) }
func (o editedObserver) Announce(forecast string)       { announce(o.Observer, forecast) }

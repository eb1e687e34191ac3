package engine

// An Observer hangs on the executor. Any of its functions may be nil. They run
// with the executor held, and what they are passed is good only until they return.
type Observer struct {
	// While, if set, points to a flag that switches the observer on, all but its Info and StatsReset.
	// A feature that nobody uses then costs a command no call.
	While *bool

	// KeyChanged follows every change to a key.
	KeyChanged func(*Change)
	// KeyAmended takes its place for a change to a stream's groups or counters, which
	// may have a keyspace notification but is nothing to WATCH or to client tracking. It also
	// tells, with no event, that a key is about to be created by a rename or a move.
	KeyAmended func(*Change)
	// DatabaseChanging comes before a flush or a swap, while the old keys can still be seen.
	DatabaseChanging func(*Change)
	// KeyMissed follows a reading command's look-up of a key that doesn't exist.
	KeyMissed func(db int, key []byte)

	// CommandStarting and CommandDone surround each Execute, nested ones too.
	CommandStarting, CommandDone func(*Call)
	// CommandFailed comes before CommandDone if the reply is an error.
	CommandFailed func(*Call)
	// UnitEnded follows each unit, before blocked clients are served.
	UnitEnded func()

	// Info adds fields to the named section of INFO, given in lower case.
	Info func(section string, info *Info)
	// StatsReset asks for counters to be zeroed.
	StatsReset func()
}

// A listener is one function of an observer.
type listener[F any] struct {
	on   *bool
	hear F
}

// listeners are the functions that take a *T.
type listeners[T any] []listener[func(*T)]

func (all listeners[T]) tell(event *T) {
	for _, l := range all {
		if *l.on {
			l.hear(event)
		}
	}
}

func (all *listeners[T]) add(on *bool, hear func(*T)) {
	if hear != nil {
		*all = append(*all, listener[func(*T)]{on, hear})
	}
}

// observers keeps each kind apart, so that the hot path visits only those that listen.
type observers struct {
	keyChanged, keyAmended, databaseChanging    listeners[Change]
	commandStarting, commandFailed, commandDone listeners[Call]
	keyMissed                                   []listener[func(int, []byte)]
	unitEnded                                   []listener[func()]
	statsReset                                  []func()
	info                                        []func(string, *Info)
}

// Observe adds an observer for the life of the engine.
func (e *Engine) Observe(o Observer) {
	all, on := &e.observers, o.While
	if on == nil {
		on = new(true)
	}
	all.keyChanged.add(on, o.KeyChanged)
	all.keyAmended.add(on, o.KeyAmended)
	all.databaseChanging.add(on, o.DatabaseChanging)
	all.commandStarting.add(on, o.CommandStarting)
	all.commandFailed.add(on, o.CommandFailed)
	all.commandDone.add(on, o.CommandDone)
	if o.KeyMissed != nil {
		all.keyMissed = append(all.keyMissed, listener[func(int, []byte)]{on, o.KeyMissed})
	}
	if o.UnitEnded != nil {
		all.unitEnded = append(all.unitEnded, listener[func()]{on, o.UnitEnded})
	}
	if o.Info != nil {
		all.info = append(all.info, o.Info)
	}
	if o.StatsReset != nil {
		all.statsReset = append(all.statsReset, o.StatsReset)
	}
}

package engine

// An Observer hangs on the executor. Any of its functions may be nil. They run
// with the executor held, and what they are passed is good only until they return.
type Observer struct {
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
	// UnitEnded follows each unit, before blocked clients are served.
	UnitEnded func()

	// Info adds fields to the named section of INFO, given in lower case.
	Info func(section string, info *Info)
	// StatsReset asks for counters to be zeroed.
	StatsReset func()
}

// observers keeps each kind apart, so that the hot path visits only those that listen.
type observers struct {
	keyChanged, databaseChanging []func(*Change)
	keyAmended                   []func(*Change)
	keyMissed                    []func(int, []byte)
	commandStarting, commandDone []func(*Call)
	unitEnded, statsReset        []func()
	info                         []func(string, *Info)
}

// Observe adds an observer for the life of the engine.
func (e *Engine) Observe(o Observer) {
	all := &e.observers
	all.keyChanged = appendIf(all.keyChanged, o.KeyChanged != nil, o.KeyChanged)
	all.keyAmended = appendIf(all.keyAmended, o.KeyAmended != nil, o.KeyAmended)
	all.databaseChanging = appendIf(all.databaseChanging, o.DatabaseChanging != nil, o.DatabaseChanging)
	all.keyMissed = appendIf(all.keyMissed, o.KeyMissed != nil, o.KeyMissed)
	all.commandStarting = appendIf(all.commandStarting, o.CommandStarting != nil, o.CommandStarting)
	all.commandDone = appendIf(all.commandDone, o.CommandDone != nil, o.CommandDone)
	all.unitEnded = appendIf(all.unitEnded, o.UnitEnded != nil, o.UnitEnded)
	all.info = appendIf(all.info, o.Info != nil, o.Info)
	all.statsReset = appendIf(all.statsReset, o.StatsReset != nil, o.StatsReset)
}

func appendIf[T any](list []T, wanted bool, element T) []T {
	if wanted {
		return append(list, element)
	}
	return list
}

// Package txn implements MULTI, EXEC and WATCH, and explains why transactions
// abort or half succeed.
//
// A transaction either doesn't start, or runs to its end as one unit: a command
// that fails in it undoes nothing and stops nothing. Everything here needs the
// executor held. Programs that embed Tandem use package server.
package txn

import "github.com/tandemkv/tandem/engine"

// A Host is the server around the transactions.
type Host interface {
	// State returns the state that the host keeps for a session.
	State(*engine.Session) *State
	// MayRead reports whether a report may show key to the session's user.
	MayRead(s *engine.Session, key string) bool
	// ReadsAllKeys reports whether the report that a call asks for may show any key at all.
	ReadsAllKeys(*engine.Call) bool
}

// A scriptGuard is a Host that also says whether the report that a call asks for may name a script.
type scriptGuard interface {
	MayName(c *engine.Call, script string) bool
}

// A Manager holds what all transactions of one engine share.
type Manager struct {
	// Classic makes a watched key's expiry harmless, as it was before Redis 6.0.9.
	Classic bool

	engine    *engine.Engine
	host      Host
	watched   []map[string]*watchedKey // by database
	conflicts conflictCounts
	partials  partialLog
	totals    totals
	watching  int // sessions with a watch

	// call is reused for each queued command; only one EXEC runs at a time.
	call engine.Call
	// position is that of the running command in its transaction, from 1, or 0.
	position int
}

type totals struct {
	committed, abortedByWatch, abortedByCondition, abortedByError, discarded, partial int64
}

// State is one session's transaction and watches. The zero value has neither.
type State struct {
	open  bool
	queue queue
	// verdict has a cause once the coming EXEC is bound to abort.
	verdict abort
	watches watchSet
	// lastAbort has a cause if the latest EXEC didn't run.
	lastAbort abort
	outraced  bool
}

// Outraced reports whether the session's latest command was an EXEC that lost a key to one of a crowd of watchers.
func (s *State) Outraced() bool { return s.outraced }

// Open reports whether the session is between MULTI and EXEC.
func (s *State) Open() bool { return s.open }

// Queued returns the number of queued commands.
func (s *State) Queued() int { return len(s.queue.commands) }

// Conflicted reports whether a watched key has changed.
func (s *State) Conflicted() bool { return s.verdict.cause != "" && !s.doomed() }

// Size returns about how many bytes the queue and the watches hold.
func (s *State) Size() int { return s.queue.size() + s.watches.size }

func (s *State) doomed() bool { return s.verdict.cause == causeRefusal }

// New adds the transaction commands to an engine.
func New(e *engine.Engine, host Host) *Manager {
	m := &Manager{engine: e, host: host, watched: make([]map[string]*watchedKey, e.Databases())}
	e.Register("transactions", m.commands())
	e.Register("transactions", m.reportCommands())
	e.Observe(engine.Observer{
		KeyChanged:       m.keyChanged,
		KeyAmended:       m.partials.noteWrite,
		DatabaseChanging: m.databaseChanging,
		CommandFailed:    m.commandFailed,
		UnitEnded:        m.unitEnded,
		Info:             m.describe,
		StatsReset:       func() { m.totals = totals{} },
	})
	return m
}

// Reset drops a session's transaction and watches, as when it disconnects.
func (m *Manager) Reset(s *State) {
	m.unwatch(s)
	s.queue.reset()
	s.open, s.verdict = false, abort{}
}

func (m *Manager) describe(section string, info *engine.Info) {
	if section != "transactions" {
		return
	}
	var keys int
	for _, watched := range m.watched {
		keys += len(watched)
	}
	info.Int("txn_committed", m.totals.committed)
	info.Int("txn_aborted_watch", m.totals.abortedByWatch)
	info.Int("txn_aborted_error", m.totals.abortedByError)
	info.Int("txn_aborted_condition", m.totals.abortedByCondition)
	info.Int("txn_discarded", m.totals.discarded)
	info.Int("txn_partial", m.totals.partial)
	info.Int("watching_clients", int64(m.watching))
	info.Int("total_watched_keys", int64(keys))
}

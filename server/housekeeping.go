package server

import (
	"time"

	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	// sweepSlice is the longest that deleting expired keys holds the executor at a time.
	sweepSlice = time.Millisecond
	// sweepRest follows a slice that left expired keys, so the sweep takes at most a quarter of the time.
	sweepRest = 3 * sweepSlice
)

// keepHouse does the server's periodic work until it closes.
func (s *Server) keepHouse() {
	for next := time.Now(); ; {
		s.engine.Lock()
		if now := time.Now(); !now.Before(next) {
			next = now.Add(time.Second / time.Duration(s.hz()))
			s.tick(now)
		}
		backlog := s.removeKeys()
		s.engine.Unlock()

		pause := time.Until(next)
		if backlog {
			pause = sweepRest
		}
		if !room.Sleep(s.stopping, pause) {
			return
		}
	}
}

// hz is the setting, within the range that Redis keeps it to.
func (s *Server) hz() int { return min(max(s.settings.Load().Hz, 1), 500) }

// removeKeys gives a slice of time to expiry and one to eviction, and reports whether either needs more.
func (s *Server) removeKeys() (more bool) {
	started := time.Now()
	more = s.engine.Sweep(sweepSlice)
	swept := time.Now()
	more = s.engine.EvictBacklog(sweepSlice) || more
	s.monitoring.NoteLatency("expire-cycle", swept.Sub(started))
	s.monitoring.NoteLatency("eviction-cycle", time.Since(swept))
	return more
}

// tick runs hz times a second with the executor held, also while a script is stalled.
func (s *Server) tick(now time.Time) {
	s.checkSlowReaders()
	s.evictClients()
	s.persistence.Tend()
	s.replication.Tend()
	s.messages.Tend()
	s.migration.Tend(now)
	s.pauseLeft() // lets keys expire again after a pause that nobody waited on
	s.counters.sampleRate(now, s.engine)
	s.memory.activity.Used.Store(s.notePeak())
	s.memory.activity.Commands.Store(s.engine.CommandsProcessed())
	s.monitoring.SettleSlowlog()
	s.wakeIdle()
}

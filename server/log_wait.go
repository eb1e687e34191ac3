package server

import (
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/aof"
	"github.com/tandemkv/tandem/server/internal/replication"
)

const (
	errNoLogToWaitFor   engine.Error = "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled."
	errLogWaitOnReplica engine.Error = "ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just local and are not propagated."
)

// logWaits are the clients in WAITAOF. They need the executor.
type logWaits struct {
	all map[*conn]logWait
	// syncing means that a goroutine is syncing the log for them.
	syncing bool
}

// A logWait asks for a position to be synced in as many logs as it says.
type logWait struct {
	at aof.Position
	// offset is the same place in the replicas' stream.
	offset          int64
	local, replicas int64
}

// synced counts the logs that have the position.
func (s *Server) synced(w logWait) (local, replicas int64) {
	if s.aof.on && s.aof.Synced(w.at) {
		local = 1
	}
	_, replicas = s.replicasAt(w.offset)
	return local, replicas
}

func (s *Server) satisfied(w logWait) bool {
	local, replicas := s.synced(w)
	return local >= w.local && replicas >= w.replicas
}

func (s *Server) answerLogWait(w logWait, reply engine.Sink) {
	local, replicas := s.synced(w)
	reply.Array(2)
	reply.Int(local)
	reply.Int(replicas)
}

func parseLogWait(call *engine.Call) (w logWait, timeout time.Duration, err error) {
	if w.local, err = call.Int(1); err != nil {
		return w, 0, err
	} else if w.local < 0 || w.local > 1 {
		return w, 0, engine.Error("ERR value is out of range, value must between 0 and 1")
	}
	if w.replicas, err = call.Int(2); err != nil || w.replicas < 0 {
		return w, 0, engine.Error("ERR value is out of range, must be positive")
	}
	timeout, err = waitTimeout(call, 3)
	return w, timeout, err
}

// waitAOF waits for every write so far, not only the connection's own: with a pool of
// connections, the write that the caller means may have gone through another.
func (s *Server) waitAOF(call *engine.Call) error {
	w, timeout, err := parseLogWait(call)
	switch {
	case err != nil:
		return err
	case s.isReplica():
		return errLogWaitOnReplica
	case w.local > 0 && !s.aof.on:
		return errNoLogToWaitFor
	}
	c := connOf(call.Session)
	w.offset = s.offsetToAwait()
	if w.at = s.aof.End(); s.engine.HasEffects(engine.ToLog) {
		w.at++ // the transaction that this is in has written, and has no record yet
	}
	if !call.MayBlock() || s.satisfied(w) {
		s.answerLogWait(w, call.Reply)
		return nil
	}
	waits := &s.aof.waits
	if waits.all == nil {
		waits.all = map[*conn]logWait{}
	}
	waits.all[c] = w
	s.engine.Block(call.Session, timeout, func(reply engine.Sink) { s.answerLogWait(w, reply) }, func() { delete(waits.all, c) })
	if w.replicas > 0 {
		s.askReplicas(replication.Sync)
	}
	s.syncForWaits()
	return nil
}

// settleLogWaits answers those who need wait no longer, and syncs for the others.
func (s *Server) settleLogWaits() {
	unsynced := false
	for c, w := range s.aof.waits.all {
		switch {
		case w.local > 0 && !s.aof.on:
			s.engine.Unblock(&c.session, func(reply engine.Sink) { reply.Error(string(errNoLogToWaitFor)) })
		case s.satisfied(w):
			s.engine.Unblock(&c.session, nil)
		case w.local > 0 && !s.aof.Synced(w.at):
			unsynced = true
		}
	}
	if unsynced {
		s.syncForWaits()
	}
}

// syncForWaits leaves a log that has failed or isn't whole yet to a later tick.
func (s *Server) syncForWaits() {
	waits := &s.aof.waits
	if waits.syncing || s.aof.Failure() != nil || !s.aof.Stats().Whole {
		return
	}
	waits.syncing = true
	s.aof.tasks.Go(func() {
		_ = s.aof.Sync() // a failure is the log's own to report
		s.engine.Lock()
		defer s.engine.Unlock()
		waits.syncing = false
		s.settleLogWaits()
	})
}

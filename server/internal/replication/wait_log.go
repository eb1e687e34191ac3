package replication

import (
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/persistence"
	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	errNoLogToWaitFor   engine.Error = "ERR WAITAOF cannot be used when numlocal is set but appendonly is disabled."
	errLogWaitOnReplica engine.Error = "ERR WAITAOF cannot be used with replica instances. Please also note that writes to replicas are just local and are not propagated."
)

// A logWait asks for a position to be synced in as many logs as it says.
type logWait struct {
	at persistence.Position
	// offset is the same place in the replicas' stream.
	offset          int64
	local, replicas int64
}

// synced counts the logs that have the position.
func (m *Manager) synced(w logWait) (local, replicas int64) {
	if m.log.Synced(w.at) {
		local = 1
	}
	_, replicas = m.replicasAt(w.offset)
	return local, replicas
}

func (m *Manager) satisfied(w logWait) bool {
	local, replicas := m.synced(w)
	return local >= w.local && replicas >= w.replicas
}

func (m *Manager) answerLogWait(w logWait, reply engine.Sink) {
	local, replicas := m.synced(w)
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
	timeout, err = room.Timeout(call, 3)
	return w, timeout, err
}

// waitAOF waits for every write so far, not only the connection's own: with a pool of
// connections, the write that the caller means may have gone through another.
func (m *Manager) waitAOF(call *engine.Call) error {
	w, timeout, err := parseLogWait(call)
	switch {
	case err != nil:
		return err
	case m.IsReplica():
		return errLogWaitOnReplica
	case w.local > 0 && !m.log.LogOn():
		return errNoLogToWaitFor
	}
	w.offset = m.offsetToAwait()
	if w.at = m.log.LogEnd(); m.Engine.HasEffects(engine.ToLog) {
		w.at++ // the transaction that this is in has written, and has no record yet
	}
	if !call.MayBlock() || m.satisfied(w) {
		m.answerLogWait(w, call.Reply)
		return nil
	}
	session := call.Session
	m.logWaits[session] = w
	m.Engine.Block(call.Session, timeout, func(reply engine.Sink) { m.answerLogWait(w, reply) }, func() { delete(m.logWaits, session) })
	if w.replicas > 0 {
		m.askReplicas(Sync)
	}
	m.log.SyncSoon()
	return nil
}

// settleLogWaits answers those who need wait no longer, and syncs for the others.
func (m *Manager) settleLogWaits() {
	unsynced := false
	for session, w := range m.logWaits {
		switch {
		case w.local > 0 && !m.log.LogOn():
			m.Engine.Unblock(session, func(reply engine.Sink) { reply.Error(string(errNoLogToWaitFor)) })
		case m.satisfied(w):
			m.Engine.Unblock(session, nil)
		case w.local > 0 && !m.log.Synced(w.at):
			unsynced = true
		}
	}
	if unsynced {
		m.log.SyncSoon()
	}
}

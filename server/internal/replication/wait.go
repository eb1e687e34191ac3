package replication

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
)

const errWaitOnReplica engine.Error = "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 " +
	"if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated."

// replicaWaits are the clients in WAIT. They need the executor.
type replicaWaits struct {
	all map[*engine.Session]replicaWait
	// written is the stream's offset after the latest record. Pings and requests don't move it.
	written int64
	// asked is the offset after the latest request of each kind.
	asked [Sync + 1]int64
}

// A replicaWait asks for an offset to be applied by some replicas.
type replicaWait struct{ offset, replicas int64 }

// offsetToAwait covers every write so far, not only the connection's own: with a pool of
// connections, the write that the caller means may have gone through another.
func (m *Manager) offsetToAwait() int64 {
	if m.Engine.HasEffects(engine.ToReplicas) {
		return m.history.Offset + 1 // the running transaction has written, and has no record yet
	}
	return m.waits.written
}

// replicasAt counts the replicas that have applied an offset, and those that have it on their disks.
func (m *Manager) replicasAt(offset int64) (applied, synced int64) {
	for _, r := range m.replicas {
		if r.stage == online && r.applied >= offset {
			applied++
		}
		if r.stage == online && r.synced >= offset {
			synced++
		}
	}
	return applied, synced
}

func (m *Manager) wait(call *engine.Call) error {
	if m.IsReplica() {
		return errWaitOnReplica
	}
	wanted, err := call.Int(1)
	if err != nil {
		return err
	}
	timeout, err := room.Timeout(call, 2)
	if err != nil {
		return err
	}
	w := replicaWait{m.offsetToAwait(), wanted}
	if applied, _ := m.replicasAt(w.offset); applied >= wanted || !call.MayBlock() {
		call.Reply.Int(applied)
		return nil
	}
	session := call.Session
	m.waits.all[session] = w
	m.Engine.Block(call.Session, timeout, func(reply engine.Sink) {
		applied, _ := m.replicasAt(w.offset)
		reply.Int(applied)
	}, func() { delete(m.waits.all, session) })
	m.askReplicas(Acknowledge)
	return nil
}

// askReplicas puts a request in the stream, unless one like it follows the latest record.
// During a pause the stream keeps still, and the replicas' own reports have to do.
func (m *Manager) askReplicas(request Request) {
	if m.waits.asked[request] > m.waits.written || len(m.replicas) == 0 || !m.history.IsOpen() || m.IsReplica() || m.host.Still() {
		return
	}
	m.broadcast(request.Encode())
	m.waits.asked[request] = m.history.Offset
}

// repeatRequest reaches the replicas that have come, or turned their logs on, since WAITAOF asked.
func (m *Manager) repeatRequest() {
	for _, w := range m.logWaits {
		if w.replicas > 0 {
			m.waits.asked[Sync] = 0
			m.askReplicas(Sync)
			return
		}
	}
}

// settleReplicaWaits follows each acknowledgement.
func (m *Manager) settleReplicaWaits() {
	for session, w := range m.waits.all {
		if applied, _ := m.replicasAt(w.offset); applied >= w.replicas {
			m.Engine.Unblock(session, nil)
		}
	}
	m.settleLogWaits()
}

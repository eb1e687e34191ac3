package server

import (
	"math"
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/replication"
)

const errWaitOnReplica engine.Error = "ERR WAIT cannot be used with replica instances. Please also note that since Redis 4.0 " +
	"if a replica is configured to be writable (which is not the default) writes to replicas are just local and are not propagated."

// replicaWaits are the clients in WAIT. They need the executor.
type replicaWaits struct {
	all map[*conn]replicaWait
	// written is the stream's offset after the latest record. Pings and requests don't move it.
	written int64
	// asked is the offset after the latest request of each kind.
	asked [replication.Sync + 1]int64
}

// A replicaWait asks for an offset to be applied by some replicas.
type replicaWait struct{ offset, replicas int64 }

// offsetToAwait covers every write so far, not only the connection's own: with a pool of
// connections, the write that the caller means may have gone through another.
func (s *Server) offsetToAwait() int64 {
	if s.engine.HasEffects(engine.ToReplicas) {
		return s.repl.history.Offset + 1 // the running transaction has written, and has no record yet
	}
	return s.repl.waits.written
}

// replicasAt counts the replicas that have applied an offset, and those that have it on their disks.
func (s *Server) replicasAt(offset int64) (applied, synced int64) {
	for _, r := range s.repl.replicas {
		if r.stage == online && r.applied >= offset {
			applied++
		}
		if r.stage == online && r.synced >= offset {
			synced++
		}
	}
	return applied, synced
}

// waitTimeout reads a timeout in milliseconds.
func waitTimeout(call *engine.Call, i int) (time.Duration, error) {
	millis, err := call.Int(i)
	if err != nil {
		return 0, engine.Error("ERR timeout is not an integer or out of range")
	} else if millis < 0 {
		return 0, engine.Error("ERR timeout is negative")
	}
	return time.Duration(min(millis, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond, nil
}

func (s *Server) wait(call *engine.Call) error {
	if s.isReplica() {
		return errWaitOnReplica
	}
	wanted, err := call.Int(1)
	if err != nil {
		return err
	}
	timeout, err := waitTimeout(call, 2)
	if err != nil {
		return err
	}
	w := replicaWait{s.offsetToAwait(), wanted}
	if applied, _ := s.replicasAt(w.offset); applied >= wanted || !call.MayBlock() {
		call.Reply.Int(applied)
		return nil
	}
	c, waits := connOf(call.Session), &s.repl.waits
	if waits.all == nil {
		waits.all = map[*conn]replicaWait{}
	}
	waits.all[c] = w
	s.engine.Block(call.Session, timeout, func(reply engine.Sink) {
		applied, _ := s.replicasAt(w.offset)
		reply.Int(applied)
	}, func() { delete(waits.all, c) })
	s.askReplicas(replication.Acknowledge)
	return nil
}

// askReplicas puts a request in the stream, unless one like it follows the latest record.
// During a pause the stream keeps still, and the replicas' own reports have to do.
func (s *Server) askReplicas(request replication.Request) {
	repl := &s.repl
	if repl.waits.asked[request] > repl.waits.written || len(repl.replicas) == 0 || !repl.history.IsOpen() || s.isReplica() || s.pause.scope != notPaused {
		return
	}
	s.broadcast(request.Encode())
	repl.waits.asked[request] = repl.history.Offset
}

// repeatRequest reaches the replicas that have come, or turned their logs on, since WAITAOF asked.
func (s *Server) repeatRequest() {
	for _, w := range s.aof.waits.all {
		if w.replicas > 0 {
			s.repl.waits.asked[replication.Sync] = 0
			s.askReplicas(replication.Sync)
			return
		}
	}
}

// settleReplicaWaits follows each acknowledgement.
func (s *Server) settleReplicaWaits() {
	for c, w := range s.repl.waits.all {
		if applied, _ := s.replicasAt(w.offset); applied >= w.replicas {
			s.engine.Unblock(&c.session, nil)
		}
	}
	s.settleLogWaits()
}

package server

import (
	"time"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/replication"
	"github.com/tandemkv/tandem/server/internal/transport"
)

const errShutdownFailed engine.Error = "ERR Errors trying to SHUTDOWN. Check logs."

// partingPoll is how often a server that is closing looks at its replicas' offsets.
const partingPoll = 2 * time.Millisecond

func (s *Server) shutdownCommand() []engine.Command {
	return []engine.Command{{Name: "shutdown", Arity: -1, Flags: admin | engine.NoMulti | engine.AllowBusy, Run: s.shutdown,
		Syntax: "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]", Summary: "Stops the server."}}
}

// A shutdownOrder holds the options of SHUTDOWN.
type shutdownOrder struct{ save, noSave, now, force, abort bool }

func parseShutdown(call *engine.Call) (order shutdownOrder, err error) {
	for i := 1; i < len(call.Args); i++ {
		switch {
		case call.Is(i, "save"):
			order.save = true
		case call.Is(i, "nosave"):
			order.noSave = true
		case call.Is(i, "now"):
			order.now = true
		case call.Is(i, "force"):
			order.force = true
		case call.Is(i, "abort"):
			order.abort = true
		default:
			return order, engine.ErrSyntax
		}
	}
	if order.save && order.noSave || order.abort && order != (shutdownOrder{abort: true}) {
		return order, engine.ErrSyntax
	}
	return order, nil
}

// shutdown has no reply when it succeeds: the connection closes.
func (s *Server) shutdown(call *engine.Call) error {
	order, err := parseShutdown(call)
	switch {
	case err != nil:
		return err
	case order.abort:
		return engine.Error("ERR No shutdown in progress.")
	case s.engine.Busy() && !order.noSave:
		return s.engine.BusyError()
	case s.saveForShutdown(order) != nil:
		return errShutdownFailed
	}
	s.log.Warn("Shutting down on request", "client", call.Session.Addr)
	s.repl.hurried = order.now
	s.halt()
	return nil
}

// serveUntilSaved is SHUTDOWN for a signal, which has nobody to refuse: while the disk fails
// the data exists in memory only, so the server stays and tries again. Close must follow.
func (s *Server) serveUntilSaved() {
	for !s.tryToStop() {
		s.log.Error("Not stopping until the data is saved. To give up the unsaved changes, send SHUTDOWN NOSAVE FORCE, or SIGINT for a second time")
		if !s.sleep(saveRetry) {
			return
		}
	}
}

// tryToStop reports whether the server has no reason left to stay.
func (s *Server) tryToStop() bool {
	s.syncLog() // so that a failure shows while the server can still stay
	if !s.storesAtClose() {
		return true
	}
	callOff := s.endScripts()
	s.engine.LockIdle()
	defer s.engine.Unlock()
	if !callOff() || s.stopping.Err() != nil {
		return true // no script can run any more, or a SHUTDOWN came first: the rest is for Close
	}
	if s.saveForShutdown(shutdownOrder{}) != nil {
		return false
	}
	s.halt()
	return true
}

// halt makes the running command the last one, and has the server close.
func (s *Server) halt() {
	s.stop()
	s.closeListeners() // whoever sees this connection close must not get another
	s.refuseCommands()
	go s.Close() // it waits for the executor, and for the goroutine that runs this
}

// partFromReplicas lets the replicas of a server that is closing catch up, for
// shutdown-timeout at most. It is called without the executor.
func (s *Server) partFromReplicas() {
	s.engine.Lock()
	defer s.engine.Unlock()
	if len(s.repl.replicas) == 0 || s.repl.hurried {
		return
	}
	s.refuseCommands()
	deadline := time.Now().Add(seconds(s.settings.Load().ShutdownTimeout))
	for (s.engine.Busy() || s.replicasLag()) && !s.engine.Torn() {
		if !time.Now().Before(deadline) {
			s.log.Warn("Closing before all replicas have caught up")
			return
		}
		s.askReplicas(replication.Acknowledge)
		s.engine.Unlock()
		time.Sleep(partingPoll)
		s.engine.Lock()
	}
}

// refuseCommands lets no client start another command. Replicas may still acknowledge.
func (s *Server) refuseCommands() {
	for _, c := range s.conns {
		if c.role != kindReplica {
			c.ending = max(c.ending, transport.Finish)
		}
	}
}

func (s *Server) replicasLag() bool {
	end := s.repl.waits.written
	if s.isReplica() {
		end = s.repl.history.Offset
	}
	for _, r := range s.repl.replicas {
		if r.stage == online && r.acknowledges && r.applied < end {
			return true
		}
	}
	return false
}

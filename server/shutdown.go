package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/persistence"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/transport"
)

const errShutdownFailed engine.Error = "ERR Errors trying to SHUTDOWN. Check logs."

func (s *Server) shutdownCommand() []engine.Command {
	return []engine.Command{{Name: "shutdown", Arity: -1, Flags: room.Admin | engine.NoMulti | engine.AllowBusy, Run: s.shutdown,
		Syntax: "[NOSAVE|SAVE] [NOW] [FORCE] [ABORT]", Summary: "Stops the server."}}
}

// A shutdownOrder holds the options of SHUTDOWN.
type shutdownOrder struct {
	persistence.ShutdownOrder
	now, abort bool
}

func parseShutdown(call *engine.Call) (order shutdownOrder, err error) {
	for i := 1; i < len(call.Args); i++ {
		switch {
		case call.Is(i, "save"):
			order.Save = true
		case call.Is(i, "nosave"):
			order.NoSave = true
		case call.Is(i, "now"):
			order.now = true
		case call.Is(i, "force"):
			order.Force = true
		case call.Is(i, "abort"):
			order.abort = true
		default:
			return order, engine.ErrSyntax
		}
	}
	if order.Save && order.NoSave || order.abort && order != (shutdownOrder{abort: true}) {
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
	case s.engine.Busy() && !order.NoSave:
		return s.engine.BusyError()
	case s.persistence.SaveForShutdown(order.ShutdownOrder) != nil:
		return errShutdownFailed
	}
	s.logger.Warn("Shutting down on request", "client", call.Session.Addr)
	s.hurried = order.now
	s.halt()
	return nil
}

// serveUntilSaved is SHUTDOWN for a signal, which has nobody to refuse: while the disk fails
// the data exists in memory only, so the server stays and tries again. Close must follow.
func (s *Server) serveUntilSaved() {
	for !s.tryToStop() {
		s.logger.Error("Not stopping until the data is saved. To give up the unsaved changes, send SHUTDOWN NOSAVE FORCE, or SIGINT for a second time")
		if !room.Sleep(s.stopping, persistence.SaveRetry) {
			return
		}
	}
}

// tryToStop reports whether the server has no reason left to stay.
func (s *Server) tryToStop() bool {
	s.persistence.FlushLog() // so that a failure shows while the server can still stay
	if !s.persistence.StoresAtClose() {
		return true
	}
	s.scripts.Debugger.Dismiss()
	callOff := s.persistence.EndScripts()
	s.engine.LockIdle()
	defer s.engine.Unlock()
	if !callOff() || s.stopping.Err() != nil {
		return true // no script can run any more, or a SHUTDOWN came first: the rest is for Close
	}
	if s.persistence.SaveForShutdown(persistence.ShutdownOrder{}) != nil {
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

// partFromReplicas lets the replicas of a server that is closing catch up. It is called without the executor.
func (s *Server) partFromReplicas() {
	s.engine.Lock()
	defer s.engine.Unlock()
	if s.replication.HasReplicas() && !s.hurried {
		s.refuseCommands()
		s.replication.Part()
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

package server

import "github.com/tandemkv/tandem/engine"

const errNotInMulti engine.Error = "ERR Command not allowed inside a transaction"

// gate holds the rules of engine.Admit that depend on the server's and the
// connection's state, in the order in which Redis applies them. Admit has checked
// the name and the arity before, and checks for a busy script after. Commands about
// to be queued, EXEC on behalf of its queue, and redis.call all come this way.
func (s *Server) gate(call *engine.Call) error {
	if len(s.repl.replicas) > 0 && strays(call) {
		return errStrayReplica
	}
	if call.Command.Flags&engine.Admin != 0 && s.debugRefused(call) {
		return errNoDebug
	}
	if call.Command.Flags&engine.NoAuth == 0 && isGuest(call.Session) {
		return errNoAuth
	}
	if call.Command.Flags&engine.NoMulti != 0 && connOf(call.Session).txn.Open() && !s.queuesAnyway(call.Command) {
		return errNotInMulti
	}
	if restrictedUser(call.Session) != nil {
		if err := s.permit(call); err != nil {
			return err
		}
	}
	if s.memory.limited && s.lacksMemory(call) {
		return errOOM
	}
	if s.snapshotRefusal != "" || s.aof.Failure() != nil {
		if err := s.diskRefusal(call); err != nil {
			return err
		}
	}
	if s.repl.guarded {
		if err := s.writeRefusal(call); err != nil {
			return err
		}
	}
	if onlyListens(call) {
		if err := refuseSubscriber(call.Command); err != nil {
			return err
		}
	}
	if s.isReplica() {
		if err := s.staleRefusal(call); err != nil {
			return err
		}
	}
	if s.loading != nil && call.Flags()&engine.Loading == 0 {
		return errLoading
	}
	if len(s.monitors) > 0 && monitorUsesKeys(call) {
		return errMonitorKeys
	}
	if s.pause.scope != notPaused {
		return s.postpone(call)
	}
	return nil
}

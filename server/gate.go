package server

import (
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/messages"
	"github.com/tandemkv/tandem/server/internal/monitoring"
	"github.com/tandemkv/tandem/server/internal/persistence"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/transport"
)

const (
	errNoAuth       engine.Error = "NOAUTH Authentication required."
	errStrayReplica engine.Error = "ERR a replica may send only REPLCONF and PING"
)

// gate holds the rules of engine.Admit that depend on the server's and the
// connection's state, in the order in which Redis applies them. Admit has checked
// the name and the arity before, and checks for a busy script after. Commands about
// to be queued, EXEC on behalf of its queue, and redis.call all come this way.
//
// Every command pays for each line, so each starts with what only reads a field.
func (s *Server) gate(call *engine.Call) (refusal error) {
	c, connected := call.Session.Client.(*conn)
	flags, user := call.Command.Flags, restrictedUser(call.Session)
	refused := func(err error) bool {
		refusal = err
		return err != nil
	}
	switch {
	case connected && c.role == kindReplica && refused(c.refuseStray(call.Command)):
	case flags&engine.Admin != 0 && s.debugRefused(call) && refused(errNoDebug):
	case connected && flags&engine.NoAuth == 0 && c.isGuest() && refused(errNoAuth):
	case flags&engine.NoMulti != 0 && c.txn.Open() && !s.queuesAnyway(call.Command) && refused(room.ErrNotInMulti):
	case user != nil && refused(s.access.Permit(user, call)):
	case s.memory.limited && s.lacksMemory(call) && refused(errOOM):
	case s.persistence.Failing() && refused(s.persistence.RefuseWrite(call)):
	case s.replication.Guarded() && refused(s.replication.RefuseWrite(call)):
	case onlyListens(call) && refused(messages.RefuseSubscriber(call.Command)):
	case s.replication.IsReplica() && refused(s.replication.RefuseStale(call)):
	case s.persistence.Loading() && call.Flags()&engine.Loading == 0 && refused(persistence.ErrLoading):
	case connected && c.role == kindMonitor && refused(monitoring.RefuseMonitor(call)):
	case (s.pause.scope != notPaused || s.replication.FailingOver()) && refused(s.postpone(call)):
	}
	return refusal
}

// refuseStray ends a replica's connection that asks for more than a replica needs:
// nobody would hear the reply, and the command might write into the stream.
func (c *conn) refuseStray(cmd *engine.Command) error {
	if cmd.Name == "replconf" || cmd.Name == "ping" {
		return nil
	}
	c.server.logger.Warn("Dropping a replica that sent a command", "replica", c.session.Addr, "command", strings.ToUpper(cmd.Name))
	c.ending = transport.Drop
	return errStrayReplica
}

// queuesAnyway reports whether a command that Redis 7 keeps out of transactions is let in.
func (s *Server) queuesAnyway(cmd *engine.Command) bool { return s.txns.Classic && cmd.Name == "save" }

// onlyListens reports whether a call comes from a subscriber that speaks RESP2, in
// which a message and a reply look alike.
func onlyListens(call *engine.Call) bool {
	c, connected := call.Session.Client.(*conn)
	return connected && c.listener.Subscribed() && !c.out.Resp3() && call.Origin != engine.FromScript
}

package txn

import (
	"strings"

	"github.com/tandemkv/tandem/engine"
)

const errDoomed engine.Error = "EXECABORT Transaction discarded because of previous errors."

func (m *Manager) commands() []engine.Command {
	const anytime = engine.NoScript | engine.Loading | engine.Stale
	const control = anytime | engine.Fast | engine.AllowBusy
	return []engine.Command{
		{Name: "multi", Arity: 1, Flags: control | engine.Unqueued, Run: m.multi,
			Summary: "Starts queueing commands for a transaction."},
		{Name: "exec", Arity: -1, Flags: anytime | engine.SkipSlowlog | engine.Unqueued, FlagsFor: m.execFlags, Run: m.exec,
			Keys:    []engine.KeySpec{{Access: engine.Reads, Find: engine.PreconditionKeys}},
			Syntax:  "[IFEQ key value|IFNE key value|NX key|XX key ...]",
			Summary: "Runs the queued commands as one unit, unless a watched key has changed or a condition fails."},
		{Name: "discard", Arity: 1, Flags: control | engine.Unqueued, Run: m.discard,
			Summary: "Drops the queued commands and the watches."},
		{Name: "watch", Arity: -2, Flags: control | engine.Unqueued, Run: m.watchKeys,
			Keys:   []engine.KeySpec{{First: 1, Last: -1, Step: 1}},
			Syntax: "key [key ...]", Summary: "Makes the next EXEC depend on these keys staying as they are."},
		{Name: "unwatch", Arity: 1, Flags: control, Run: m.unwatchKeys,
			Summary: "Forgets all watched keys."},
	}
}

// Dispatch takes a client's call and the gate's verdict on it. It refuses the
// call, queues it or runs it, and in each case writes the reply.
func (m *Manager) Dispatch(s *State, c *engine.Call, refusal error) {
	s.outraced = false
	switch {
	case refusal != nil:
		m.refuse(s, c, engine.ErrorText(refusal))
	case s.open && c.Command.Flags&engine.Unqueued == 0:
		if !s.doomed() {
			s.queue.add(c)
		}
		c.Reply.Status("QUEUED")
	default:
		m.engine.Execute(c)
	}
}

// refuse dooms an open transaction. A refused EXEC ends it on the spot.
func (m *Manager) refuse(s *State, c *engine.Call, reason string) {
	if s.open && !s.doomed() {
		s.verdict = m.abortByRefusal(c, reason)
	}
	if c.Command != nil && c.Command.Name == "exec" {
		if s.open {
			m.aborted(s)
		}
		m.Reset(s)
		reason = string(discardedFor(reason))
	}
	c.Reply.Error(reason)
}

func discardedFor(reason string) engine.Error {
	return engine.Error("EXECABORT Transaction discarded because of: " + strings.TrimPrefix(reason, "ERR "))
}

// execFlags makes EXEC stand for its whole queue, so that the gate judges the queue
// again: the server's state may have changed since the commands were admitted.
func (m *Manager) execFlags(c *engine.Call) engine.Flags {
	q := &m.host.State(c.Session).queue
	if len(c.Args) > 1 {
		return c.Command.Flags&^permitting | q.demands // conditions read the data
	}
	return c.Command.Flags&^q.lacks | q.demands
}

func (m *Manager) multi(c *engine.Call) error {
	s := m.host.State(c.Session)
	if s.open {
		return engine.Error("ERR MULTI calls can not be nested")
	}
	s.open = true
	c.Reply.OK()
	return nil
}

func (m *Manager) discard(c *engine.Call) error {
	s := m.host.State(c.Session)
	if !s.open {
		return engine.Error("ERR DISCARD without MULTI")
	}
	m.totals.discarded++
	m.Reset(s)
	c.Reply.OK()
	return nil
}

func (m *Manager) exec(c *engine.Call) error {
	s := m.host.State(c.Session)
	if !s.open {
		if len(c.Args) > 1 && engine.PreconditionKeys(c.Args) == nil {
			m.Reset(s) // as for any EXEC that is refused
			return discardedFor(c.Command.ArityError().Error())
		}
		return engine.Error("ERR EXEC without MULTI")
	}
	defer m.Reset(s)
	m.noticeExpiry(s)
	if s.verdict.cause != "" {
		m.aborted(s)
		if s.doomed() {
			return errDoomed
		}
		s.outraced = s.verdict.crowded
		c.Reply.NullArray()
		return nil
	}
	m.unwatch(s) // so that the transaction's own writes have nobody to tell
	if len(c.Args) > 1 {
		return m.execIf(s, c)
	}
	m.commit(s, c)
	return nil
}

func (m *Manager) commit(s *State, exec *engine.Call) {
	m.totals.committed++
	m.runQueue(&s.queue, exec)
	// Only now, for a TXN WHY in the queue: some clients wrap every pipeline in MULTI.
	s.lastAbort = abort{}
}

func (m *Manager) runQueue(q *queue, exec *engine.Call) {
	exec.Reply.Array(len(q.commands))
	call := &m.call
	*call = engine.Call{Session: exec.Session, Reply: exec.Reply, Origin: engine.FromExec}
	for i, queued := range q.commands {
		m.position, call.Command, call.Args = i+1, queued.command, q.argsOf(i)
		// Permissions are judged command by command: an earlier one may have changed them.
		if call.Err = m.engine.Authorize(call); call.Err != nil {
			call.Reply.Error(engine.ErrorText(call.Err))
			m.commandFailed(call)
		} else {
			m.engine.Execute(call)
		}
	}
	m.position, *call = 0, engine.Call{}
}

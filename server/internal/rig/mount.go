package rig

import (
	"errors"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/txn"
)

// A Host is the server under a rig. All but Converse need the executor.
type Host interface {
	// Gate is the server's own.
	Gate(*engine.Call) error
	// State returns a session's transaction.
	State(*engine.Session) *txn.State
	// Postpone keeps a client's command waiting until Resume, when it meets the gate again.
	Postpone(*engine.Call) error
	Resume()
	// Drop closes a session's connection, if it is still open.
	Drop(*engine.Session)
	// Halt lets no further command start, and has the server close.
	Halt()
	// Converse runs a request on a connection of its own, which may do anything and never waits.
	// It returns the reply in RESP2, and the database that was selected afterwards.
	Converse(request []byte, db int) (reply []byte, selected int)
	// IsDirect reports whether a session is one of those.
	IsDirect(*engine.Session) bool
}

// A Mount is a rig's hold on one server. Its state needs the executor.
type Mount struct {
	room.Env
	rig  *Rig
	host Host
	txns *txn.Manager
	// open is false until the server has the data that it is to start with.
	open bool
	// held is the session whose EXEC waits for an interlude. Those in released have had theirs.
	held     *engine.Session
	released map[*engine.Session]bool
	// outage is what the present one has seen of each session.
	outage map[*engine.Session]outageState
}

// Attach follows the registration of the last command.
func (m *Mount) Attach(env room.Env, txns *txn.Manager) {
	m.Env, m.txns = env, txns
	m.wrap(m.Engine.Commands())
	m.rig.mu.Lock()
	defer m.rig.mu.Unlock()
	m.rig.mount = m
}

// wrap puts the faults inside the handlers, so that the reports and statistics take them as they take real ones.
func (m *Mount) wrap(commands []*engine.Command) {
	for _, cmd := range commands {
		m.wrap(cmd.Children())
		if run := cmd.Run; run != nil {
			cmd.Run = func(call *engine.Call) error {
				if err := m.disturb(call); err != nil {
					return err
				}
				return run(call)
			}
		}
	}
}

func (m *Mount) disturb(call *engine.Call) error {
	switch {
	case m.spares(call.Session):
	case call.Origin != engine.FromClient:
		return m.rig.spendFailure(call)
	case call.Command.Name == "exec":
		m.rig.spendLoss(func() bool { return m.txns.Lose(m.host.State(call.Session)) })
	}
	return nil
}

func (m *Mount) spares(s *engine.Session) bool {
	return s.Client == nil || s.Replays || m.host.IsDirect(s)
}

// Gate takes the place of the server's.
func (m *Mount) Gate(call *engine.Call) error {
	if call.Origin != engine.FromClient || m.spares(call.Session) {
		return m.host.Gate(call)
	}
	if !m.open || m.held == call.Session {
		return m.host.Postpone(call)
	}
	refusal := m.refuseInOutage(call)
	if refusal == nil {
		refusal = m.host.Gate(call)
	}
	switch {
	case call.Command.Name != "exec" || errors.Is(refusal, engine.ErrPostponed):
	case m.released[call.Session]:
		delete(m.released, call.Session)
	case refusal == nil && !m.Engine.Busy() && m.hold(call):
		return m.host.Postpone(call)
	}
	return refusal
}

// hold starts an interlude, if one is due and the EXEC depends on what its client has read.
func (m *Mount) hold(exec *engine.Call) bool {
	session := exec.Session
	if s := m.host.State(session); !s.Open() || !s.Watching() && len(exec.Args) == 1 || m.held != nil {
		return false
	}
	started := m.rig.play(func() {
		m.Engine.Lock()
		defer m.Engine.Unlock()
		m.held, m.released[session] = nil, true
		m.host.Resume()
	})
	if started {
		m.held = session
	}
	return started
}

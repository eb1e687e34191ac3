package rig

import (
	"strings"

	"github.com/tandemkv/tandem/engine"
)

type outageState struct {
	// halfRefused means that a MULTI was refused, and its EXEC is still to come.
	halfRefused bool
	// unsubscribed means that the latest command ended subscriptions.
	unsubscribed bool
}

// SetOutage makes reply the answer to every client's command, or ends that if it is empty.
func (r *Rig) SetOutage(reply string) {
	m := r.mounted()
	m.Engine.Lock()
	defer m.Engine.Unlock()
	if reply == "" {
		m.endOutage()
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.outage = engine.Error(reply)
}

func (r *Rig) currentOutage() engine.Error {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.outage
}

// refuseInOutage is careful with the commands by which libraries clean a connection for their pool.
func (m *Mount) refuseInOutage(call *engine.Call) error {
	reply := m.rig.currentOutage()
	if reply == "" {
		return nil
	}
	name, transaction, state := call.Command.Name, m.host.State(call.Session), m.outage[call.Session]
	defer func() { m.outage[call.Session] = state }()

	// These are confirmed by pushes, whose end rueidis finds by a PING. An error to either makes it panic.
	endsPushes := state.unsubscribed && name == "ping"
	if state.unsubscribed = strings.HasSuffix(name, "unsubscribe"); state.unsubscribed || endsPushes {
		return nil
	}
	switch name {
	case "multi":
		state.halfRefused = true
	case "exec": // its refusal ends the transaction
		state.halfRefused = false
	case "discard", "reset":
		state.halfRefused = false
		m.txns.Reset(transaction)
	case "unwatch":
		if !transaction.Open() {
			m.txns.Reset(transaction)
		}
	}
	return reply
}

// endOutage drops those whose MULTI was refused: the rest of their pipeline would run outside any transaction.
func (m *Mount) endOutage() {
	for session, state := range m.outage {
		if state.halfRefused {
			m.host.Drop(session)
		}
	}
	clear(m.outage)
}

package server

import "github.com/tandemkv/tandem/server/internal/persistence"

// A logDebt is what a connection's output waits for.
type logDebt struct {
	// seen is the end of the log when the output was taken, and wrote what it was after
	// the connection's latest write that isn't answered yet. They belong to the transport's goroutine.
	seen, wrote persistence.Position
	// effects is the session's count as of wrote.
	effects uint64
	// awaitsUnit means that pushes are kept until the stalled unit ends.
	awaitsUnit bool
}

// noteLogEnd runs with the executor held, when Advance takes the output. A
// blocked command that another client's unit has served counts as a write here.
func (c *conn) noteLogEnd() {
	d := &c.debt
	if d.seen = c.server.persistence.LogEnd(); d.effects != c.session.Effects {
		d.wrote, d.effects = d.seen, c.session.Effects
	}
}

func (c *conn) feedReplica(heard bool) {
	c.replica.Feed(heard)
	if c.server.persistence.SyncsAlways() {
		// Like a client's own write, these bytes must not leave when the log has failed before them.
		c.session.Effects++
	}
}

// Commit implements transport.Handler. All output waits for all records before it, since
// any reply or message may reveal them. When the log has failed, reads go on; a client
// whose own write is in doubt can be told neither yes nor no, and is disconnected.
func (c *conn) Commit() bool {
	s := c.server
	if s.engine.Torn() || !s.persistence.Commit(c.debt.seen) && !s.persistence.Commit(c.debt.wrote) {
		return false
	}
	c.debt.wrote = 0
	return true
}

// holdsPushes reports whether the connection's pushes must wait: those of a stalled
// script would reveal writes that have no record yet.
func (c *conn) holdsPushes() bool {
	s := c.server
	if !s.engine.Busy() || !s.persistence.SyncsAlways() {
		return false
	}
	if !c.debt.awaitsUnit {
		c.debt.awaitsUnit = true
		s.engine.AfterUnit(func() {
			c.debt.awaitsUnit = false
			c.Wake()
		})
	}
	return true
}

package txn

import "github.com/tandemkv/tandem/engine"

// execIf ends an EXEC that has conditions and whose watches have held.
func (m *Manager) execIf(s *State, c *engine.Call) error {
	unmet, err := c.UnmetPrecondition()
	switch {
	case err != nil:
		reason := engine.ErrorText(err)
		s.verdict = m.abortByRefusal(c, reason)
		m.aborted(s)
		return discardedFor(reason)
	case unmet > 0:
		s.verdict = abort{cause: causeCondition, at: m.engine.Now(), db: c.Session.DB, key: clippedArg(c.Args[unmet])}
		m.aborted(s)
		c.Reply.NullArray()
	default:
		m.commit(s, c)
	}
	return nil
}

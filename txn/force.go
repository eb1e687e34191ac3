package txn

import "github.com/tandemkv/tandem/engine"

// causeForced is the cause of an abort that a test has asked for. Nothing has changed.
const causeForced engine.Cause = "forced"

// Watching reports whether the session's EXEC depends on a WATCH, broken or not.
func (s *State) Watching() bool { return len(s.watches.all) > 0 }

// Lose makes the EXEC that is about to run lose on its first watched key, unless it has a
// real conflict. It reports false for one without a WATCH, or that a refusal has doomed.
func (m *Manager) Lose(s *State) bool {
	if !s.open || !s.Watching() || s.doomed() {
		return false
	}
	if m.noticeExpiry(s); s.verdict.cause == "" {
		first := s.watches.all[0].key
		s.verdict = abort{cause: causeForced, at: m.engine.Now(), db: first.db, key: clipped(first.key)}
	}
	return true
}

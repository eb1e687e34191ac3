package txn

import (
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
)

// The causes of an abort that are no change to a watched key.
const (
	causeRefusal   engine.Cause = "queue-error"
	causeCondition engine.Cause = "condition"
)

// keptText bounds a key or an error in a report, in bytes, and so the reports' memory.
const keptText = 1024

// crowd is the number of watchers from which their retries get in each other's way.
const crowd = 4

// An abort says why an EXEC doesn't run.
type abort struct {
	cause engine.Cause
	at    time.Time
	// db and key are the watched key or that of the condition, unless the cause is a refusal.
	db  int
	key string
	// command and script made the change, or the command was refused.
	command, script string
	by              client
	// refusal is the error that the client got while queueing.
	refusal string
	// crowded means that the key had a crowd of watchers.
	crowded bool
}

// A client is a session as it was named at some moment. Its id is 0 for the server itself.
type client struct {
	id         int64
	addr, name string
}

func clientOf(s *engine.Session) client { return client{s.ID, s.Addr, clipped(s.Name)} }

func clipped(s string) string {
	if len(s) > keptText {
		return strings.Clone(s[:keptText])
	}
	return s
}

func clippedArg(arg []byte) string { return string(arg[:min(len(arg), keptText)]) }

func (m *Manager) abortByChange(watched *watchedKey, change *engine.Change) abort {
	a := abort{cause: change.Cause, at: m.engine.Now(), db: watched.db, key: clipped(watched.key), crowded: len(watched.watchers) >= crowd}
	// Whoever happens to find a key expired, or to need its memory, is not to blame.
	if c := change.Call; c != nil && a.cause != engine.CauseExpiry && a.cause != engine.CauseEviction {
		a.command, a.by = c.Command.Name, clientOf(c.Session)
		if c.Script != nil {
			a.script = c.Script.Name
		}
	}
	return a
}

func (m *Manager) abortByRefusal(c *engine.Call, reason string) abort {
	a := abort{cause: causeRefusal, at: m.engine.Now(), by: clientOf(c.Session), refusal: clipped(reason)}
	if c.Command != nil {
		a.command = c.Command.Name
	} else {
		a.command = clippedArg(c.Args[0])
	}
	return a
}

// aborted records that the session's EXEC has come and won't run.
func (m *Manager) aborted(s *State) {
	s.lastAbort = s.verdict
	switch s.verdict.cause {
	case causeRefusal:
		m.totals.abortedByError++
		return
	case causeCondition:
		m.totals.abortedByCondition++
	default:
		m.totals.abortedByWatch++
	}
	m.conflicts.add(&s.verdict)
}

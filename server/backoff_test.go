package server

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/transport"
)

func TestOnlyTheLoserOfACrowdedKeyLingers(t *testing.T) {
	for name, c := range map[string]struct {
		watchers     int
		before, last string
		want         transport.Verdict
	}{
		"a crowd":         {4, "INCR k", "MULTI; EXEC", transport.Linger},
		"a few":           {3, "INCR k", "MULTI; EXEC", transport.Continue},
		"a commit":        {4, "INCR other", "MULTI; EXEC", transport.Continue},
		"a later command": {4, "INCR k", "MULTI; EXEC; GET k", transport.Continue},
		"a refusal":       {4, "INCR k", "MULTI; NONSENSE; EXEC", transport.Continue},
		"turned off":      {4, "INCR k; CONFIG SET conflict-backoff no", "MULTI; EXEC", transport.Continue},
	} {
		t.Run(name, func(t *testing.T) {
			writer := startDirect(t)
			var watcher *direct
			for range c.watchers {
				watcher = newDirect(t, writer.conn.server)
				watcher.send(t, encodeLines("WATCH k"))
			}
			writer.send(t, encodeLines(c.before))
			_, _, verdict := watcher.conn.Advance(encodeLines(c.last), nil, 0)
			require.Equal(t, c.want, verdict)
			_, _, verdict = watcher.conn.Advance(nil, nil, 0)
			require.Equal(t, transport.Continue, verdict, "a push that follows is not held back")
		})
	}
}

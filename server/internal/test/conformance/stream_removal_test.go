package conformance

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// Redis 7.0 lacks these, so there is nothing to record them from.
func TestRemovalsThatRegardGroupsWorkInEveryKindOfUnit(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	c, watcher, reader := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr)
	c.Want("ACL SETUSER reader on nopass +@stream %R~s", "+OK")
	reader.Want("AUTH reader any", "+OK")
	for line, want := range map[string]struct {
		reply   string
		changes bool
	}{
		"XDELEX s DELREF IDS 2 1 9":     {"[:1 :-1]", true},
		"XDELEX s ACKED IDS 1 1":        {"[:2]", false},
		"XACKDEL s g KEEPREF IDS 1 1":   {"[:1]", true},
		"XACKDEL s g ACKED IDS 1 1":     {"[:2]", false},
		"XTRIM s MAXLEN 0 DELREF":       {":1", true},
		"XTRIM s MAXLEN 0 ACKED":        {":0", false},
		"XADD s ACKED MAXLEN 0 2-0 f v": {`"2-0"`, true},
	} {
		args := strings.Fields(line)
		for _, send := range []func() testkit.Reply{
			func() testkit.Reply { return c.Do(args...) },
			func() testkit.Reply {
				return c.Do(append([]string{"EVAL", "return redis.call(unpack(ARGV))", "0"}, args...)...)
			},
			func() testkit.Reply {
				c.Do("MULTI")
				c.Do(args...)
				return c.Do("EXEC").Elems[0]
			},
		} {
			for _, setup := range []string{"DEL s", "XADD s 1 f v", "XGROUP CREATE s g 0", "XGROUP CREATE s h 0", "XREADGROUP GROUP g a STREAMS s >"} {
				c.Do(strings.Fields(setup)...)
			}
			watcher.Want("WATCH s", "+OK")
			require.Contains(t, reader.Do(args...).Raw, "-NOPERM", line)
			require.Equal(t, want.reply, send().String(), line)
			watcher.Want("MULTI", "+OK")
			require.Equal(t, want.changes, watcher.Do("EXEC").String() == "nil-array", line)
		}
	}
}

package server_test

import (
	"crypto/sha1"
	"fmt"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

// wantFields checks named values of a report's row.
func wantFields(t *testing.T, row testkit.Reply, want map[string]string) {
	t.Helper()
	for name, value := range want {
		assert.Equal(t, value, row.Field(name).String(), name)
	}
}

func quotedSHA(script string) string { return fmt.Sprintf(`"%x"`, sha1.Sum([]byte(script))) }

func TestWhyNamesTheWriter(t *testing.T) {
	s := servertest.Start(t)
	c, writer := testkit.Dial(t, s.Addr()), testkit.Dial(t, s.Addr())
	c.Want("TXN WHY", "nil")
	id := writer.Do("HELLO", "2", "SETNAME", "billing").Field("id").String()

	c.Want("SELECT 3", "+OK")
	c.Want("WATCH other balance", "+OK")
	writer.Want("SELECT 3", "+OK")
	writer.Want("INCR balance", ":1")
	changedAt := s.Now().UnixMilli()
	s.Advance(time.Second)
	writer.Want("SET other 1", "+OK") // the first change is the cause
	require.Equal(t, "nil-array", commit(t, c, "PING"))
	wantFields(t, c.Do("TXN", "WHY"), map[string]string{
		"cause": `"write"`, "key": `"balance"`, "db": ":3", "command": `"incr"`, "script": "nil", "error": "nil",
		"client-id": id, "client-name": `"billing"`, "client-addr": strconv.Quote(writer.Conn.LocalAddr().String()),
		"time-ms": fmt.Sprint(":", changedAt),
	})
	writer.Want("TXN WHY", "nil")

	require.Equal(t, "[+PONG]", commit(t, c, "PING"))
	c.Want("TXN WHY", "nil")
}

func TestWhyKnowsEachCause(t *testing.T) {
	const script = "return redis.call('DEL', KEYS[1])"
	for _, tc := range []struct {
		interference []string
		want         map[string]string
	}{
		{[]string{"EVAL", script, "1", "k"}, map[string]string{"cause": `"write"`, "command": `"del"`, "script": quotedSHA(script)}},
		{[]string{"FLUSHALL"}, map[string]string{"cause": `"flush"`, "command": `"flushall"`}},
		{[]string{"SWAPDB", "0", "1"}, map[string]string{"cause": `"swap"`, "command": `"swapdb"`, "db": ":0"}},
		{[]string{"PING"}, map[string]string{"cause": `"expiry"`, "command": "nil", "client-id": "nil"}},
	} {
		t.Run(tc.interference[0], func(t *testing.T) {
			s := servertest.Start(t)
			c := testkit.Dial(t, s.Addr())
			c.Want("SET k v EX 10", "+OK")
			c.Want("WATCH k", "+OK")
			testkit.Dial(t, s.Addr()).Do(tc.interference...)
			s.Advance(time.Minute)
			require.Equal(t, "nil-array", commit(t, c, "PING"))
			tc.want["key"] = `"k"`
			wantFields(t, c.Do("TXN", "WHY"), tc.want)
		})
	}
}

func TestWhyGivesTheFirstQueueingError(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	require.Contains(t, commit(t, c, "SET a 1", "INCR", "NOPE"), "-EXECABORT")
	wantFields(t, c.Do("TXN", "WHY"), map[string]string{
		"cause": `"queue-error"`, "key": "nil", "command": `"incr"`, "error": `"ERR wrong number of arguments for 'incr' command"`,
	})
	require.Equal(t, "1", c.Info("txn_aborted_error"))
}

func abortOn(t *testing.T, c *testkit.Client, key string) {
	t.Helper()
	c.Write(testkit.Encode("WATCH", key) + testkit.Encode("INCR", key) + "MULTI\r\nEXEC\r\n")
	_, _, _, exec := c.Read(), c.Read(), c.Read(), c.Read()
	require.Equal(t, "nil-array", exec.String())
}

func TestConflictsRankKeys(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	for _, key := range []string{"warm", "hot", "hot", "cold", "warm", "hot"} {
		abortOn(t, c, key)
	}
	c.Want("WATCH unsent", "+OK") // a broken watch without an EXEC aborts nothing
	c.Want("SET unsent 1", "+OK")
	c.Want("UNWATCH", "+OK")

	const rest = `"last-command" "incr" "last-script" nil]`
	c.Want("TXN CONFLICTS 2", `[["key" "hot" "db" :0 "aborts" :3 `+rest+` ["key" "warm" "db" :0 "aborts" :2 `+rest+`]`)
	require.Len(t, c.Do("TXN", "CONFLICTS").Elems, 3)
	require.Equal(t, "6", c.Info("txn_aborted_watch"))
	c.Want("TXN CONFLICTS 0", "[]")
	c.Want("TXN CONFLICTS -1", "-ERR value is out of range, must be positive")
	c.Want("TXN CONFLICTS x", "-ERR value is not an integer or out of range")
	c.Want("TXN CONFLICTS 1 2", "-ERR wrong number of arguments for 'txn|conflicts' command")
	require.Contains(t, c.Do("TXN", "HELP").String(), "+CONFLICTS [count]")

	c.Want("TXN RESET", "+OK")
	c.Want("TXN CONFLICTS", "[]")
	require.Equal(t, "0", c.Info("txn_aborted_watch"))
}

func TestConflictsKeepAHotKeyAmongManyInBoundedMemory(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	for i := range 1000 {
		abortOn(t, c, strconv.Itoa(i))
		if i%50 == 0 {
			abortOn(t, c, "hot")
		}
	}
	rows := c.Do("TXN", "CONFLICTS", "5000").Elems
	require.Len(t, rows, 256)
	wantFields(t, rows[0], map[string]string{"key": `"hot"`, "aborts": ":20"})
}

func TestPartialListsUnitsThatWroteAndFailed(t *testing.T) {
	const script = "redis.call('SET', 'c', 1)\nredis.call('LPOP', 'c')"
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	commit(t, c, "SET a v", "SET a w", "INCR a", "SELECT 1", "SET b 1", "LPOP b", "SELECT 0")
	c.Do("EVAL", script, "0")
	commit(t, c, "PING", `EVAL "redis.call('DEL', 'c') return redis.error_reply('NO way')" 0`)

	// None of these both writes and fails.
	commit(t, c, "GET a", "INCR a")
	commit(t, c, "SET a v")
	c.Do("INCR", "a")
	c.Do("EVAL", "redis.call('INCR', 'a')", "0")
	c.Do("EVAL", "redis.call('SET', 'd', 1) redis.pcall('INCR', 'a')", "0")

	rows := c.Do("TXN", "PARTIAL").Elems
	require.Len(t, rows, 3)
	require.Equal(t, "3", c.Info("txn_partial"))
	wantFields(t, rows[0], map[string]string{"kind": `"transaction"`, "position": ":2", "error": `"NO way"`, "keys": `["c"]`})
	wantFields(t, rows[1], map[string]string{
		"kind": `"script"`, "position": "nil", "script": quotedSHA(script), "line": ":2", "command": `"lpop"`, "keys": `["c"]`,
	})
	wantFields(t, rows[2], map[string]string{
		"kind": `"transaction"`, "position": ":3", "script": "nil", "command": `"incr"`,
		"error": `"ERR value is not an integer or out of range"`, "keys": `["a" "b"]`, "dbs": "[:0 :1]", "more-keys": ":0",
		"client-addr": strconv.Quote(c.Conn.LocalAddr().String()),
	})
}

func TestPartialListsAScriptThatAcknowledgedAMessageAndFailed(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	commit(t, c, "XADD jobs 1-1 to ann", "XGROUP CREATE jobs workers 0", "XREADGROUP GROUP workers w1 STREAMS jobs >")
	c.Do("EVAL", "redis.call('XACK', 'jobs', 'workers', '1-1') error('lost')", "0")

	rows := c.Do("TXN", "PARTIAL").Elems
	require.Len(t, rows, 1)
	wantFields(t, rows[0], map[string]string{"kind": `"script"`, "keys": `["jobs"]`})
}

func TestPartialKeepsAReturnedErrorPastLaterScripts(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	c.Do("EVAL", "redis.call('INCR', 'n') return {err = ARGV[1]}", "0", "NO stock")
	c.Do("EVAL", "return ARGV[1]", "0", "something else")
	wantFields(t, c.Do("TXN", "PARTIAL").Elems[0], map[string]string{"error": `"NO stock"`})
}

func TestPartialIsBounded(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	for i := range 200 {
		c.Do("EVAL", "for i = 1, 40 do redis.call('SET', ARGV[1] .. ':' .. i, 1) end error('late')", "0", strconv.Itoa(i))
	}
	rows := c.Do("TXN", "PARTIAL", "1000").Elems
	require.Len(t, rows, 128)
	require.Len(t, rows[0].Field("keys").Elems, 16)
	require.Equal(t, "199:1", rows[0].Field("keys").Elems[0].Text)
	wantFields(t, rows[0], map[string]string{"more-keys": ":1"})
}

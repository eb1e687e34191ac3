package monitoring_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
	"github.com/tandemkv/tandem/server/servertest"
)

// slowCommands returns the commands in the slow log, oldest first, and empties it.
func slowCommands(c *testkit.Client) (commands []string) {
	for _, entry := range slices.Backward(c.Do("SLOWLOG", "GET", "-1").Elems) {
		if entry.Elems[3].Elems[0].Text != "SLOWLOG" {
			commands = append(commands, entry.Elems[3].String())
		}
	}
	c.Want("SLOWLOG RESET", "+OK")
	return commands
}

func TestSlowlogEntries(t *testing.T) {
	s := servertest.Start(t, testkit.Settings{"enable-debug-command": "yes", "slowlog-log-slower-than": "-1", "slowlog-max-len": "2"})
	c := testkit.Dial(t, s.Addr())
	c.Want("CLIENT SETNAME worker", "+OK")
	c.Want("DEBUG SLEEP 0.02", "+OK")
	c.Want("SLOWLOG LEN", ":0")
	c.Want("CONFIG SET slowlog-log-slower-than 0", "+OK")
	c.Want("PING", "+PONG")
	c.Want("DEBUG SLEEP 0.02", "+OK")
	entries := c.Do("SLOWLOG", "GET").Elems
	require.Len(t, entries, 2)
	entry := entries[0].Elems
	took, _ := strconv.Atoi(entry[2].Text)
	require.GreaterOrEqual(t, took, 20_000)
	require.Equal(t, []string{"2", strconv.FormatInt(s.Now().Unix(), 10), `["DEBUG" "SLEEP" "0.02"]`, c.Conn.LocalAddr().String(), "worker"},
		[]string{entry[0].Text, entry[1].Text, entry[3].String(), entry[4].Text, entry[5].Text})
	require.Len(t, c.Do("SLOWLOG", "GET", "1").Elems, 1)
}

func TestSlowlogKeepsNoPasswordAndNoLongCommand(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"slowlog-log-slower-than": "0"}))
	c.Do("AUTH", "user", "secret")
	c.Do("CONFIG", "SET", "requirepass", "")
	c.Do("ECHO", strings.Repeat("x", 130))
	c.Do(testkit.Words(t, "DEL"+strings.Repeat(" k", 40))...)
	require.Equal(t, []string{
		`["AUTH" "(redacted)" "(redacted)"]`,
		`["CONFIG" "SET" "requirepass" "(redacted)"]`,
		`["ECHO" "` + strings.Repeat("x", 128) + `... (2 more bytes)"]`,
		`["DEL"` + strings.Repeat(` "k"`, 30) + ` "... (10 more arguments)"]`,
	}, slowCommands(c))
}

func TestSlowlogRecordsATransactionAsAWhole(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"enable-debug-command": "yes", "slowlog-log-slower-than": "20000"}))
	run := func(lines ...string) []string {
		c.Do("MULTI")
		for _, line := range lines {
			c.Want(line, "+QUEUED")
		}
		c.Do("EXEC")
		return slowCommands(c)
	}
	require.Contains(t, run("DEBUG SLEEP 0.01", "SET k v", "DEBUG SLEEP 0.01"), `["EXEC" "... (3 commands: debug|sleep set debug|sleep)"]`)
	c.Want("CONFIG SET slowlog-log-slower-than 0", "+OK")
	slowCommands(c)
	require.Equal(t, []string{`["MULTI"]`, `["PING"]`}, run("PING"))
	require.Contains(t, run(slices.Repeat([]string{"PING"}, 9)...), `["EXEC" "... (9 commands: `+strings.Repeat("ping ", 8)+`...)"]`)
}

func TestABlockedCommandIsLoggedOnceItIsAnswered(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"slowlog-log-slower-than": "0"})
	c, waiter := testkit.Dial(t, addr), testkit.Dial(t, addr)
	waiter.Send("BLPOP", "l", "0")
	c.AwaitInfo("blocked_clients", "1")
	require.NotContains(t, slowCommands(c), `["BLPOP" "l" "0"]`)
	c.Want("LPUSH l x", ":1")
	require.Equal(t, []string{`["LPUSH" "l" "x"]`, `["BLPOP" "l" "0"]`}, slowCommands(c))
}

func TestLatencyKeepsTheWorstOfEachSecond(t *testing.T) {
	s := servertest.Start(t, testkit.Settings{"enable-debug-command": "yes"})
	c := testkit.Dial(t, s.Addr())
	c.Want("DEBUG SLEEP 0.01", "+OK")
	c.Want("LATENCY LATEST", "[]")

	c.Want("CONFIG SET latency-monitor-threshold 10", "+OK")
	first := s.Now().Unix()
	c.Want("DEBUG SLEEP 0.04", "+OK")
	c.Want("DEBUG SLEEP 0.01", "+OK")
	s.Advance(time.Second)
	c.Want("DEBUG SLEEP 0.01", "+OK")
	c.Want("CONFIG SET latency-monitor-threshold 0", "+OK")

	var numbers []int64
	for _, spike := range c.Do("LATENCY", "HISTORY", "command").Elems {
		for _, field := range spike.Elems {
			n, _ := strconv.ParseInt(field.Text, 10, 64)
			numbers = append(numbers, n)
		}
	}
	require.Len(t, numbers, 4)
	require.Equal(t, []int64{first, first + 1}, []int64{numbers[0], numbers[2]})
	require.GreaterOrEqual(t, numbers[1], int64(40))
	require.Contains(t, c.Do("LATENCY", "LATEST").String(), fmt.Sprintf(`["command" :%d :%d :%d]`, first+1, numbers[3], max(numbers[1], numbers[3])))
	c.Want("LATENCY RESET nosuch command", ":1")
	c.Want("LATENCY HISTORY command", "[]")
}

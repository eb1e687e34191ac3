package monitoring_test

import (
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// monitored returns what MONITOR shows of some commands, without the times and the client's address.
func monitored(t *testing.T, addr string, lines ...string) (shown []string) {
	monitor, c := testkit.Dial(t, addr), testkit.Dial(t, addr)
	monitor.Want("MONITOR", "+OK")
	for _, line := range append(lines, "ECHO end") {
		c.Do(testkit.Words(t, line)...)
	}
	for {
		line := regexp.MustCompile(`^\+\d+\.\d{6} `).ReplaceAllString(monitor.Read().String(), "")
		if strings.HasSuffix(line, `"ECHO" "end"`) {
			return shown
		}
		shown = append(shown, strings.Replace(line, c.Conn.LocalAddr().String(), "client", 1))
	}
}

func TestMonitorShowsUnitsInOrder(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		require.Equal(t, []string{
			`[0 client] "MULTI"`,
			`[0 client] "set" "a b" "\"\\\r\n\x00\xff"`,
			`[0 client] "EVAL" "redis.call('incr', 'n')" "0"`,
			`[0 lua] "incr" "n"`,
			`[0 client] "EXEC"`,
			`[0 client] "AUTH" "(redacted)"`,
		}, monitored(t, testkit.Tandem(t, settings),
			"MULTI", `set "a b" "\"\\\r\n\x00\xff"`, `EVAL "redis.call('incr', 'n')" 0`, "EXEC", "CONFIG GET hz", "AUTH secret"))
	})
}

func TestMonitorShowsWhatRedisShows(t *testing.T) {
	var everyByte strings.Builder
	for c := range 256 {
		everyByte.WriteString(`\x` + "0123456789abcdef"[c>>4:c>>4+1] + "0123456789abcdef"[c&15:c&15+1])
	}
	lines := []string{
		`SET k "` + everyByte.String() + `"`, "SELECT 3", "NOSUCH", "GET", "INCRBYFLOAT f 1.5", "BLPOP none 0.001", "HELLO 2 AUTH default secret",
		"WATCH f", "SET f x", "MULTI", "INCR f", "EXEC", "MULTI", "NOSUCH", "EXEC", "MULTI", "PING", "EXEC extra", "MULTI", "PING", "DISCARD",
		`EVAL "redis.call('select', 5) redis.pcall('nosuch') return redis.call('get', KEYS[1])" 1 k`, "EVALSHA ffff 0", "SCRIPT EXISTS ffff",
		`FUNCTION LOAD "#!lua name=l\nredis.register_function('f', function() return redis.call('ping') end)"`, "FCALL f 0", "RESET",
	}
	require.Equal(t, monitored(t, testkit.Redis(t), lines...), monitored(t, testkit.Tandem(t, nil), lines...))
}

func TestAMonitorUsesNoKeysUntilReset(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	c.Want("MONITOR", "+OK")
	c.Want("GET k", "-ERR Replica can't interact with the keyspace")
	c.Want("PING", "+PONG")
	require.Contains(t, c.Read().Text, `"PING"`)
	c.Want("RESET", "+RESET")
	c.Want("GET k", "nil")
	c.Want("PING", "+PONG")
}

func TestAMonitorThatDoesNotReadIsClosed(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["client-output-buffer-limit"] = "pubsub 1mb 0 0"
		addr := testkit.Tandem(t, settings)
		monitor, c := testkit.Dial(t, addr), testkit.Dial(t, addr)
		monitor.Want("MONITOR", "+OK")
		testkit.Await(t, "the monitor is closed", func() bool {
			c.Do("SET", "k", strings.Repeat("x", 500_000))
			return c.Info("connected_clients") == "1"
		})
		require.Equal(t, "1", c.Info("client_output_buffer_limit_disconnections"))
	})
}

package server_test

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/luagen"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// A debugging is a client with a session, and what that has last printed.
type debugging struct {
	*testkit.Client
	t      *testing.T
	output string
}

// startDebugging starts a session with a request such as EVAL.
func startDebugging(t *testing.T, c *testkit.Client, mode string, request ...string) *debugging {
	t.Helper()
	c.Want("SCRIPT DEBUG "+mode, "+OK")
	d := &debugging{Client: c, t: t}
	d.say(request...)
	return d
}

func (d *debugging) say(command ...string) string {
	d.t.Helper()
	d.Send(command...)
	return d.hear()
}

func (d *debugging) hear() string {
	d.t.Helper()
	reply := d.Read()
	require.Equal(d.t, byte('*'), reply.Kind, reply.String())
	var lines []string
	for _, line := range reply.Elems {
		lines = append(lines, line.Text)
	}
	d.output = strings.Join(lines, "\n")
	return d.output
}

// redis returns how the reply to a command is shown.
func (d *debugging) redis(line string) string {
	d.t.Helper()
	output := d.say(append([]string{"redis"}, testkit.Words(d.t, line)...)...)
	return strings.TrimPrefix(output[strings.LastIndex(output, "\n")+1:], "<reply> ")
}

// result requires that the session has ended, and returns the script's reply.
func (d *debugging) result() string {
	d.t.Helper()
	require.True(d.t, strings.HasSuffix(d.output, "<endsession>"), d.output)
	reply := d.Read()
	require.Empty(d.t, d.WantClosed())
	return reply.String()
}

func (d *debugging) finish() string {
	d.t.Helper()
	d.say("continue")
	return d.result()
}

func TestADebuggedScriptChangesNothing(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["repl-diskless-sync-delay"] = "0"
		settings["dir"], settings["appendonly"], settings["notify-keyspace-events"] = t.TempDir(), "yes", "KEA"
		addr := testkit.Tandem(t, settings)
		other, watcher, subscriber := testkit.Dial(t, addr), testkit.Dial(t, addr), testkit.Dial(t, addr)
		replica := testkit.Dial(t, testkit.Tandem(t, nil))
		replica.Follow(addr)
		other.Want("ZADD jobs 1 wash 2 dry", ":2")
		replica.AwaitSync(other)
		watcher.Want("WATCH jobs new", "+OK")
		subscriber.Do("PSUBSCRIBE", "*")
		state := func() []string {
			return []string{other.Do("ZRANGE", "jobs", "0", "-1").String(), other.Do("DBSIZE").Text, replica.Do("DBSIZE").Text,
				other.Info("aof_current_size"), other.Info("rdb_changes_since_last_save"), other.Info("cmdstat_set")}
		}
		before := state()

		d := startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", `local job = redis.call('ZPOPMIN', 'jobs')
			redis.call('SET', 'new', job[1])
			return {job[1], redis.call('ZCARD', 'jobs'), redis.call('PUBLISH', 'news', 'x'), redis.call('FLUSHALL')}`, "0")
		d.say("step")
		require.Equal(t, before, state())
		require.Equal(t, `"+OK"`, d.redis("SET other 1"))
		require.Equal(t, "<retval> 1", d.say("eval", "redis.call('INCR', 'third')"))
		require.Contains(t, d.redis("SLOWLOG RESET"), "SLOWLOG RESET can't be run on private copies")
		require.Equal(t, `["wash" :1 :0 +OK]`, d.finish())

		require.Equal(t, before, state())
		watcher.Want("MULTI", "+OK")
		watcher.Want("EXEC", "[]")
		subscriber.Want("PING", `["pong" ""]`)
	})
}

func TestADebuggedScriptKeepsAKeyAsItFirstFoundIt(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	other := testkit.Dial(t, addr)
	other.Want("MSET early 1 late 1", "+OK")
	d := startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", "return redis.call('MGET', 'early', 'absent', 'late')", "0")
	require.Equal(t, `["1",NULL]`, d.redis("MGET early absent"))
	other.Want("MSET early 2 absent 2 late 2", "+OK")
	require.Equal(t, "2", d.redis("DBSIZE"))
	require.Equal(t, `["1" nil "2"]`, d.finish())
}

func TestEachCommandThatScriptsMayCallIsRehearsedOrRefused(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	d := startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", "return 1", "0")
	for _, line := range []string{"PING", "PING a", "ECHO a", "TIME", "INFO", "LASTSAVE", "COMMAND COUNT", "COMMAND GETKEYS GET a",
		"COMMAND HELP", "PUBSUB CHANNELS", "SPUBLISH a b", "MEMORY USAGE a", "OBJECT HELP", "XREAD STREAMS a 0"} {
		require.NotContains(t, d.say(append([]string{"redis"}, strings.Fields(line)...)...), "<error>", line)
	}
	require.Contains(t, d.redis("CONFIG SET maxmemory 1"), "not allowed from script")
	require.Equal(t, ":1", d.finish())
}

func TestTheDebuggerKeepsToPermissions(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	admin := testkit.Dial(t, addr)
	admin.Want("SET secret 1", "+OK")
	admin.Do("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('f', function() return 1 end)")
	as := func(rules string) *testkit.Client {
		admin.Want("ACL SETUSER app reset on nopass ~app:* +@all "+rules, "+OK")
		c := testkit.Dial(t, addr)
		c.Want("AUTH app x", "+OK")
		return c
	}
	for _, mode := range []string{"YES", "SYNC"} {
		d := startDebugging(t, as("-del"), mode, "EVAL", "return redis.call('GET', 'secret')", "0")
		require.Contains(t, d.redis("GET secret"), "can't access")
		require.Contains(t, d.redis("DEL app:a"), "can't run this command")
		require.Contains(t, d.redis("SORT app:a BY secret*"), "denied")
		require.Contains(t, d.say("eval", "redis.call('GET', 'secret')"), "can't access")
		require.Equal(t, "<retval> false", d.say("eval", "redis.acl_check_cmd('GET', 'secret')"))
		require.Contains(t, d.finish(), "can't access")
	}

	d := startDebugging(t, as(""), "YES", "EVAL_RO", "return 1", "0")
	require.Contains(t, d.redis("SET app:a 1"), "not allowed from read-only scripts")

	for _, rule := range []string{"-function|list", "-eval"} {
		c := as(rule)
		c.Want("SCRIPT DEBUG YES", "+OK")
		require.Contains(t, c.Do("FCALL", "f", "0").Text, "NOPERM")
	}

	t.Run("when the client has gone", func(t *testing.T) {
		startDebugging(t, as(""), "SYNC", "EVAL", "redis.pcall('SET', 'secret', 2) redis.call('SET', 'app:done', 1)", "0").Conn.Close()
		admin.Want("MGET secret app:done", `["1" "1"]`)
	})
	t.Run("when SCRIPT DEBUG is refused", func(t *testing.T) {
		c := as("-script|debug")
		require.Contains(t, c.Do("SCRIPT", "DEBUG", "yes").Text, "NOPERM")
		c.Want(`EVAL "return redis.call('INCR', 'app:n')" 0`, "-ERR The script was not run, because the SCRIPT DEBUG before it was refused")
		c.Want(`EVAL "return redis.call('INCR', 'app:n')" 0`, ":1")
	})
}

func TestWhatCannotBeDebuggedDoesNotRun(t *testing.T) {
	c := scriptClient(t, nil)
	const script = `"return redis.call('INCR', 'n')"`
	sha := c.Do(testkit.Words(t, "SCRIPT LOAD "+script)...).Text
	c.Want("SCRIPT DEBUG YES", "+OK")
	c.Want("EVALSHA "+sha+" 0", "-ERR Please use EVAL instead of EVALSHA for debugging")
	c.Want("MULTI", "+OK")
	c.Want("EVAL "+script+" 0", "+QUEUED")
	c.Want("EXEC", "[-ERR A script can't be debugged inside a transaction]")
	c.Want("SCRIPT DEBUG NO", "+OK")
	c.Want("EVAL "+script+" 0", ":1")
	c.Want("SCRIPT DEBUG YES", "+OK")
	c.Want("RESET", "+RESET")
	c.Want("EVAL "+script+" 0", ":2")
}

func TestFunctionsCanBeDebugged(t *testing.T) {
	const library = `#!lua name=counting
local calls = 0
local function count(keys, args)
  calls = calls + 1
  return {calls, redis.call('INCRBY', keys[1], args[1])}
end
redis.register_function('count', count)`
	addr := testkit.Tandem(t, nil)
	other := testkit.Dial(t, addr)
	file := filepath.Join(t.TempDir(), "counting.lua")
	require.NoError(t, os.WriteFile(file, []byte(library), 0o600))
	require.Contains(t, startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", library, "0").result(), "must name a function of the library: count")
	other.Want("FUNCTION LIST", "[]")

	other.Do("FUNCTION", "LOAD", library)
	other.Want("FCALL count 1 n 5", "[:1 :5]")
	d := startDebugging(t, testkit.Dial(t, addr), "YES", "FCALL", "COUNT", "1", "n", "2")
	require.Equal(t, "* Stopped at 4, stop reason = step over\n-> 4     calls = calls + 1", d.output)
	d.say("step")
	require.Equal(t, `<value> keys = {"n"}`+"\n"+`<value> args = {"2"}`, d.say("print"))
	require.Equal(t, "<value> 1", d.say("print", "calls"))
	require.Equal(t, "[:1 :7]", d.finish())
	other.Want("FCALL count 1 n 1", "[:2 :6]")
	require.Equal(t, "[:1 :8]", startDebugging(t, testkit.Dial(t, addr), "SYNC", "FCALL", "count", "1", "n", "2").finish())

	require.Regexp(t, `(?s)Stopped at 4.*Stopped at 5.*INCRBY n 3.*2\) \(integer\) 11`, ldb(t, addr, "--ldb", file, "s; s", "n", ",", "count", "3"))
	other.Want("GET n", `"8"`)
}

const twoWrites = "redis.call('SET', 'a', 1)\nredis.call('SET', 'b', 1)\nreturn 'done'"

func TestASyncSessionIsOneUnit(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["repl-diskless-sync-delay"] = "0"
		addr := testkit.Tandem(t, settings)
		other, watcher := testkit.Dial(t, addr), testkit.Dial(t, addr)
		replica := testkit.Dial(t, testkit.Tandem(t, nil))
		replica.Follow(addr)
		replica.AwaitSync(other)
		watcher.Want("WATCH b", "+OK")
		d := startDebugging(t, testkit.Dial(t, addr), "SYNC", "EVAL", twoWrites, "0")
		d.say("step")
		waiting := testkit.Dial(t, addr)
		waiting.Send("MGET", "a", "b")
		require.Contains(t, other.Do("SCRIPT", "KILL").Text, "UNKILLABLE")
		replica.Want("GET a", "nil")
		require.Equal(t, `"done"`, d.finish())
		require.Equal(t, `["1" "1"]`, waiting.Read().String())
		replica.AwaitSync(other)
		replica.Want("MGET a b", `["1" "1"]`)
		watcher.Want("MULTI", "+OK")
		watcher.Want("EXEC", "nil-array")
	})
}

func TestASyncSessionLetsGoOfTheServer(t *testing.T) {
	for name, c := range map[string]struct {
		settings testkit.Settings
		script   string
		end      func(d *debugging, other *testkit.Client)
		left     string
	}{
		"abort": {nil, twoWrites, func(d *debugging, _ *testkit.Client) {
			d.say("abort")
			require.Contains(d.t, d.result(), "aborted")
		}, `["1" nil]`},
		"kill": {nil, twoWrites, func(d *debugging, other *testkit.Client) {
			other.Want("SCRIPT KILL FORCE", "+OK")
			d.hear()
			require.Contains(d.t, d.result(), "killed")
		}, `["1" nil]`},
		"disconnect": {nil, twoWrites, func(d *debugging, _ *testkit.Client) { d.Conn.Close() }, `["1" "1"]`},
		"endless talk": {testkit.Settings{"lua-debug-timeout": "2"}, twoWrites, func(d *debugging, _ *testkit.Client) {
			testkit.Await(d.t, "the session's end", func() bool { return strings.Contains(d.say("print"), "<endsession>") })
		}, `["1" "1"]`},
		"endless loop": {testkit.Settings{"busy-reply-threshold": "10"}, "redis.call('SET', 'a', 1)\nwhile true do end",
			func(d *debugging, _ *testkit.Client) { d.Conn.Close() }, `["1" nil]`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			addr := testkit.Tandem(t, c.settings)
			other := testkit.Dial(t, addr)
			d := startDebugging(t, testkit.Dial(t, addr), "SYNC", "EVAL", c.script, "0")
			d.say("step")
			c.end(d, other)
			other.Want("MGET a b", c.left)
		})
	}
}

func TestDebuggingSessionsAreLimitedAndFreed(t *testing.T) {
	t.Parallel()
	addr := testkit.Tandem(t, testkit.Settings{"lua-debug-max-sessions": "1"})
	admin := testkit.Dial(t, addr)
	start := func() (d *debugging) {
		testkit.Await(t, "a free session", func() bool {
			d = startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", "redis.call('SET', 'a', 1) while true do end", "0")
			return strings.Contains(d.output, "Stopped")
		})
		return d
	}
	d := start()
	require.Contains(t, startDebugging(t, testkit.Dial(t, addr), "SYNC", "EVAL", twoWrites, "0").result(), "lua-debug-max-sessions")
	d.Conn.Close()

	d = start()
	d.Send("continue")
	admin.AwaitInfo("blocked_clients", "1")
	admin.Want("CLIENT KILL TYPE normal", ":1")

	admin.Want("CONFIG SET lua-debug-timeout 1", "+OK")
	d = start()
	d.hear()
	require.Contains(t, d.result(), "lua-debug-timeout")
	start()
	admin.Want("DBSIZE", ":0")
}

func TestAnEndlessLoopStopsInTheDebugger(t *testing.T) {
	t.Parallel()
	d := startDebugging(t, scriptClient(t, testkit.Settings{"busy-reply-threshold": "10"}), "YES", "EVAL", "local n = 0\nwhile true do end", "0")
	require.Contains(t, d.say("continue"), "Stopped at 2, stop reason = timeout reached, infinite loop?")
	d.say("eval", "while true do end")
	require.Contains(t, d.result(), "ran for too long")
}

func TestADebuggingSessionsMemoryIsBounded(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"lua-debug-memory-limit": "2mb"})
	other := testkit.Dial(t, addr)
	other.Want("SETRANGE big 3000000 x", ":3000001")
	other.Want("HSET hash f v", ":1")
	for script, culprit := range map[string]string{
		"local t = {} while true do t = {t} end":                "The script's values",
		"return pcall(redis.call, 'STRLEN', 'big')":             "The private copies of keys",
		"for i = 1, 1e9 do redis.pcall('RPUSH', 'list', i) end": "The private copies of keys",
		"for i = 1, 1e9 do redis.pcall('GET', i) end":           "The private copies of keys",
		"return redis.pcall('HRANDFIELD', 'hash', -100000)":     "A command's reply",
		"local t = {} for i = 1, 60 do t = {t, t} end return t": "The script's reply",
	} {
		d := startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", script, "0")
		for d.say("continue"); strings.Contains(d.output, "timeout reached"); {
			d.say("continue")
		}
		require.Contains(t, d.result(), culprit+" took more memory than lua-debug-memory-limit allows", script)
	}

	d := startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", "local s = ('x'):rep(1e6) for i = 1, 100 do redis.debug(s) end", "0")
	require.Equal(t, `["big"]`, d.redis("KEYS b*"), "a name needs no copy")
	require.Less(t, len(d.say("eval", "local t = {} for i = 1, 50 do t[i] = t end return t")), 400)
	require.Contains(t, d.say("eval", strings.Repeat(" ", 2<<20)), "longer than 1 MiB")
	require.Less(t, len(d.say("continue")), 17<<20)
	require.Contains(t, d.output[len(d.output)-100:], "the rest is left out")
}

func TestClosingEndsDebuggingSessions(t *testing.T) {
	config := server.Config{Settings: testkit.Settings{"dir": t.TempDir(), "save": "3600 1"}}
	s, err := server.Start(config)
	require.NoError(t, err)
	startDebugging(t, testkit.Dial(t, s.Addr()), "YES", "EVAL", "redis.call('SET', 'c', 1)\nreturn", "0").say("step")
	startDebugging(t, testkit.Dial(t, s.Addr()), "YES", "EVAL", "while true do end", "0").Send("continue")
	startDebugging(t, testkit.Dial(t, s.Addr()), "SYNC", "EVAL", twoWrites, "0").say("step")
	require.NoError(t, s.Close())
	testkit.Dial(t, testkit.Tandem(t, config.Settings)).Want("MGET a b c", `["1" "1" nil]`)
}

func TestDebuggingDoesNotChangeWhatAProgramComputes(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	plain := testkit.Dial(t, addr)
	for seed := range uint64(40) {
		program := luagen.Program(seed)
		d := startDebugging(t, testkit.Dial(t, addr), "YES", "EVAL", program, "0")
		require.Equal(t, plain.Do("EVAL", program, "0").String(), d.finish(), "seed "+strconv.FormatUint(seed, 10))
	}
}

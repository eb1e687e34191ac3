package server_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server"
	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const (
	endlessScript = "while true do end"
	scriptIsBusy  = "-BUSY Redis is busy running a script. You can only call SCRIPT KILL or SHUTDOWN NOSAVE."
	scriptKilled  = "-ERR Script killed by user with SCRIPT KILL..."
)

// A busyServer has one client to run a long script and another to look on.
type busyServer struct {
	t             *testing.T
	addr          string
	runner, other *testkit.Client
}

func eachBusyServer(t *testing.T, test func(t *testing.T, s busyServer)) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		// With one event loop, both clients depend on the goroutine that runs the script.
		settings["busy-reply-threshold"], settings["io-threads"] = "5", "1"
		addr := testkit.Tandem(t, settings)
		test(t, busyServer{t, addr, testkit.Dial(t, addr), testkit.Dial(t, addr)})
	})
}

// stall sends a request and waits until the server is busy with it.
func (s busyServer) stall(args ...string) {
	s.t.Helper()
	s.runner.Send(args...)
	s.awaitBusy()
}

func (s busyServer) awaitBusy() {
	s.t.Helper()
	probe := testkit.Dial(s.t, s.addr)
	testkit.Await(s.t, "the server is busy", func() bool { return strings.HasPrefix(probe.Do("PING").Raw, "-BUSY") })
}

// kill sends a line that ends the script, and requires the script's reply to say so.
func (s busyServer) kill(line string) (reply string) {
	s.t.Helper()
	s.other.Want(line, "+OK")
	reply = s.runner.Read().String()
	require.Contains(s.t, reply, scriptKilled)
	return reply
}

func TestABusyScriptIsKilledWhereverItIs(t *testing.T) {
	scripts := map[string]string{
		"loop":        endlessScript,
		"pcall":       "while true do pcall(function() while true do end end) end",
		"handler":     "xpcall(error, function() while true do end end)",
		"coroutine":   "while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
		"sort":        "table.sort({3, 2, 1}, function() while true do end end)",
		"pattern":     "return pcall(string.find, ('a'):rep(1000), ('a-'):rep(20) .. 'b')",
		"gsub":        "return ('a'):rep(1000):gsub(('a*'):rep(20) .. 'b', '')",
		"commands":    "while true do redis.pcall('GET', 'k') end",
		"cjson":       "local j, t = cjson.new(), {} j.encode_sparse_array(false, 0) t[2^31 - 1] = 1 while true do j.encode(t) end",
		"cmsgpack":    "local t = {} for i = 1, 20 do t[i] = t end return cmsgpack.pack(t)",
		"vast result": "local t = {} for i = 1, 60 do t = {t, t} end return t",
	}
	eachBusyServer(t, func(t *testing.T, s busyServer) {
		s.other.Want("CONFIG SET lua-memory-limit 4gb", "+OK")
		for name, script := range scripts {
			t.Log(name)
			s.stall("EVAL", script, "0")
			s.other.Want("GET k", scriptIsBusy)
			s.kill("SCRIPT KILL")
			s.runner.Want(`EVAL "return 1" 0`, ":1")
		}
		s.other.Want("SCRIPT KILL", "-NOTBUSY No scripts in execution right now.")
		require.Equal(t, strconv.Itoa(len(scripts)), s.other.Info("script_kills"))
	})
}

func TestOnlyForceKillsAScriptThatWrote(t *testing.T) {
	eachBusyServer(t, func(t *testing.T, s busyServer) {
		s.other.Want("CONFIG SET busy-reply-threshold 200", "+OK") // the write comes first even on a slow machine
		s.stall("EVAL", "redis.call('SELECT', 1) redis.call('SET', 'k', 'kept')\n"+endlessScript, "0")
		require.Regexp(t, "^UNKILLABLE Sorry the script already executed write commands", s.other.Do("SCRIPT", "KILL").Text)
		s.other.Want("PING", scriptIsBusy)
		require.Regexp(t, ` script: \w{40}, on @user_script:2\.$`, s.kill("SCRIPT KILL FORCE"))

		s.runner.Want("GET k", "nil")
		s.runner.Want("SELECT 1", "+OK")
		s.runner.Want("GET k", `"kept"`)
		partial := s.other.Do("TXN", "PARTIAL").Elems[0]
		require.Equal(t, `["k"]`, partial.Field("keys").String())
		require.Equal(t, ":2", partial.Field("line").String())
	})
}

func TestBusyAbortsATransaction(t *testing.T) {
	eachBusyServer(t, func(t *testing.T, s busyServer) {
		queuedBefore := testkit.Dial(t, s.addr)
		queuedBefore.Want("MULTI", "+OK")
		queuedBefore.Want("INCR n", "+QUEUED")
		queuedDuring := testkit.Dial(t, s.addr)

		s.stall("EVAL", endlessScript, "0")
		queuedBefore.Want("EXEC", "-EXECABORT Transaction discarded because of: "+scriptIsBusy[1:])
		queuedDuring.Want("MULTI", "+OK")
		queuedDuring.Want("INCR n", scriptIsBusy)
		s.kill("SCRIPT KILL")

		queuedDuring.Want("INCR n", "+QUEUED")
		queuedDuring.Want("EXEC", "-EXECABORT Transaction discarded because of previous errors.")
		queuedBefore.Want("GET n", "nil")
	})
}

func TestATransactionGoesOnAfterItsScriptIsKilled(t *testing.T) {
	eachBusyServer(t, func(t *testing.T, s busyServer) {
		s.runner.Want("MULTI", "+OK")
		s.runner.Want("INCR n", "+QUEUED")
		s.runner.Want(`EVAL "`+endlessScript+`" 0`, "+QUEUED")
		s.runner.Want("INCR n", "+QUEUED")
		s.stall("EXEC")
		s.other.Want("GET n", scriptIsBusy)
		s.other.Want("SCRIPT KILL", "+OK")
		require.Regexp(t, `^\[:1 -ERR Script killed .* :2\]$`, s.runner.Read().String())
	})
}

func TestAScriptOutlivesItsClient(t *testing.T) {
	eachBusyServer(t, func(t *testing.T, s busyServer) {
		s.stall("EVAL", endlessScript, "0")
		require.NoError(t, s.runner.Conn.Close())
		s.other.Want("SCRIPT KILL", "+OK")
		testkit.Await(t, "the server answers", func() bool { return s.other.Do("PING").Text == "PONG" })
	})
}

func TestEachKillIsForItsOwnKind(t *testing.T) {
	const functionIsBusy = "-BUSY Redis is busy running a script. You can only call FUNCTION KILL or SHUTDOWN NOSAVE."
	eachBusyServer(t, func(t *testing.T, s busyServer) {
		s.runner.Do("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('spin', function() "+endlessScript+" end)")
		s.stall("FCALL", "spin", "0", "arg")
		s.other.Want("SCRIPT KILL", functionIsBusy)
		running := s.other.Do("FUNCTION", "STATS").Field("running_script")
		require.Equal(t, `["FCALL" "spin" "0" "arg"]`, running.Field("command").String())
		s.kill("FUNCTION KILL")

		s.stall("EVAL", endlessScript, "0")
		s.other.Want("FUNCTION KILL", scriptIsBusy)
		s.other.Want("FUNCTION STATS", scriptIsBusy)
		s.kill("SCRIPT KILL")
	})
}

func TestClosingEndsAScript(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		settings["busy-reply-threshold"] = "5"
		tandem, err := server.Start(server.Config{Settings: settings})
		require.NoError(t, err)
		s := busyServer{t: t, addr: tandem.Addr(), runner: testkit.Dial(t, tandem.Addr())}
		s.stall("EVAL", endlessScript, "0")
		require.NoError(t, tandem.Close())
		s.runner.WantClosed()
	})
}

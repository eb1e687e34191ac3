package server_test

import (
	"fmt"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func scriptClient(t *testing.T, settings testkit.Settings) *testkit.Client {
	return testkit.Dial(t, testkit.Tandem(t, settings))
}

func TestTheMemoryLimitEndsAScript(t *testing.T) {
	c := scriptClient(t, testkit.Settings{"lua-memory-limit": "2mb"})
	c.Want("SETRANGE big 500000 x", ":500001")
	for name, script := range map[string]string{
		"rep":       "return pcall(string.rep, 'x', 2^31 - 1)",
		"doubling":  "local s = 'x' while true do s = s .. s end",
		"tables":    "local t = {} while true do t = {t} end",
		"format":    "local s = 'x' while true do s = ('%s%q'):format(s, s) end",
		"gsub":      "local s = ('x'):rep(10000) return s:gsub('.', s)",
		"iterators": "local t = {} for i = 1, 100 do t[i] = (('x'):rep(100000) .. i):gmatch('x') end",
		"encode":    "local t = {} for i = 1, 60 do t = {t, t} end return cjson.encode(t)",
		"decode":    "return #cjson.decode('[' .. ('{},'):rep(100000) .. '1]')",
		"pack":      "local t = {} for i = 1, 20 do t[i] = t end return cmsgpack.pack(t)",
		"replies":   "local t = {} for i = 1, 100 do t[i] = redis.call('GET', 'big') end",
		"one reply": "return #redis.call('MGET', 'big', 'big', 'big', 'big', 'big', 'big', 'big')",
		"result":    "local t = {} for i = 1, 60 do t = {t, t} end return t",
	} {
		require.Regexp(t, `^ERR Script used more memory than lua-memory-limit allows \(2097152 bytes\)`, c.Do("EVAL", script, "0").Text, name)
		c.Want(`EVAL "return #redis.call('GET', 'big')" 0`, ":500001")
	}
	c.Want(`EVAL "for i = 1, 100 do local dropped = redis.call('GET', 'big'):upper() end return 1" 0`, ":1")
}

func TestTheMemoryLimitNeverCutsACommandShort(t *testing.T) {
	c := scriptClient(t, testkit.Settings{"lua-memory-limit": "1mb"})
	item := strings.Repeat("x", 400_000)
	require.Equal(t, ":5", c.Do("RPUSH", "list", item, item, item, item, item).String())
	require.Contains(t, c.Do("EVAL", "local popped = redis.call('LPOP', 'list', 5)", "0").Text, "lua-memory-limit")
	c.Want("EXISTS list", ":0")
	require.Equal(t, `["list"]`, c.Do("TXN", "PARTIAL").Elems[0].Field("keys").String())
}

func TestALargeResultWithinTheLimitIsWhole(t *testing.T) {
	c := scriptClient(t, testkit.Settings{"lua-memory-limit": "4mb"})
	reply := c.Do("EVAL", "local s, t = ('x'):rep(100000), {} for i = 1, 30 do t[i] = s end return t", "0")
	require.Len(t, reply.Elems, 30)
	require.Len(t, reply.Elems[29].Text, 100000)
}

func TestCyclicResults(t *testing.T) {
	c := scriptClient(t, nil)
	c.Want(`EVAL "local t = {} t[1], t[2] = t, t return t" 0`, "-ERR reached lua stack limit")

	// A plain cycle is cut off at the depth at which Redis cuts it.
	const depth = 7995
	c.Write(testkit.Encode("EVAL", "local t = {} t[1] = t return t", "0") + testkit.Encode("QUIT"))
	require.Equal(t, strings.Repeat("*1\r\n", depth)+"-ERR reached lua stack limit\r\n+OK\r\n", c.WantClosed())
}

func TestTheCacheKeepsLoadedAndRecentScripts(t *testing.T) {
	c := scriptClient(t, nil)
	evaluate := func(source string) (sha string) {
		c.Do("EVAL", source, "0")
		return c.Do("EVAL_RO", "return redis.sha1hex(ARGV[1])", "0", source).Text
	}
	loaded, promoted, used, idle := c.Do("SCRIPT", "LOAD", "return 'loaded'").Text, evaluate("return 'promoted'"), evaluate("return 'used'"), evaluate("return 'idle'")
	c.Do("SCRIPT", "LOAD", "return 'promoted'")
	for i := range 500 {
		c.Do("EVAL", "return "+strconv.Itoa(i), "0")
		if i == 250 {
			c.Want("EVALSHA "+used+" 0", `"used"`)
		}
	}
	require.Equal(t, "[:1 :1 :1 :0]", c.Do("SCRIPT", "EXISTS", loaded, promoted, used, idle).String())
	c.Want("SCRIPT SHOW "+used, `"return 'used'"`)
	c.Want("SCRIPT SHOW "+idle, "-NOSCRIPT No matching script. Please use EVAL.")
	require.Equal(t, []string{"502", "2", "500", "3"},
		[]string{c.Info("number_of_cached_scripts"), c.Info("loaded_scripts"), c.Info("eval_scripts"), c.Info("evicted_scripts")})
	c.Want(`EVAL "return 'idle'" 0`, `"idle"`)
}

func TestAScriptLeavesNothingBehind(t *testing.T) {
	c := scriptClient(t, nil)
	const probe = `return {cjson.encode(1/3), tostring(redis.call('GET', 'none')), redis.call('DBSIZE'), ('a'):upper(), #args, args.x}`
	const meddle = `cjson.encode_number_precision(2) redis.setresp(3) redis.call('SELECT', 1) redis.call('SET', 'k', 1)
		args[1], args.x = 1, 1 pcall(function() getmetatable('').__index = {} end) error('gone')`
	library := fmt.Sprintf("#!lua name=lib\nredis.register_function('probe', function(_, args) %s end) redis.register_function('meddle', function(_, args) %s end)", probe, meddle)
	require.Equal(t, "lib", c.Do("FUNCTION", "LOAD", library).Text)
	const untouched = `["0.33333333333333" "false" :0 "A" :0]`

	require.Contains(t, c.Do("EVAL", "local args = ARGV "+meddle, "0").Text, "gone")
	require.Equal(t, untouched, c.Do("EVAL", "local args = ARGV "+probe, "0").String())
	require.Contains(t, c.Do("FCALL", "meddle", "0").Text, "gone")
	c.Want("FCALL probe 0", untouched)
}

func TestScriptStats(t *testing.T) {
	c := scriptClient(t, nil)
	sha := c.Do("SCRIPT", "LOAD", "redis.call('PING') return redis.call('INCRBY', 'n', ARGV[1])").Text
	c.Do("SCRIPT", "LOAD", "return 'never called'")
	c.Do("FUNCTION", "LOAD", "#!lua name=lib\nredis.register_function('refuse', function() return redis.error_reply('NO way') end)")
	for _, increment := range []string{"1", "2", "x"} {
		c.Do("EVALSHA", sha, "0", increment)
	}
	c.Want("FCALL refuse 0", "-NO way")

	counts := map[string]string{}
	for _, row := range c.Do("SCRIPT", "STATS").Elems {
		counts[row.Field("name").Text] = fmt.Sprint(row.Field("kind"), row.Field("calls"), row.Field("errors"), row.Field("commands"))
		total, _ := strconv.Atoi(row.Field("total-usec").Text)
		p99, _ := strconv.Atoi(row.Field("p99-usec").Text)
		require.LessOrEqual(t, p99, total)
	}
	require.Equal(t, map[string]string{sha: `"script" :3 :1 :6`, "refuse": `"function" :1 :1 :0`}, counts)
	require.Len(t, c.Do("SCRIPT", "STATS", "1").Elems, 1)
	c.Want("SCRIPT STATS -1", "-ERR value is out of range, must be positive")

	c.Want("SCRIPT FLUSH", "+OK")
	require.Equal(t, []string{"4", "2", "6"}, []string{c.Info("script_calls"), c.Info("script_errors"), c.Info("script_commands")})
	c.Want("CONFIG RESETSTAT", "+OK")
	c.Want("SCRIPT STATS", "[]")
	require.Equal(t, "0", c.Info("script_calls"))
}

func TestAFailedScriptNamesItsCommandAndLine(t *testing.T) {
	c := scriptClient(t, nil)
	c.Do("EVAL", "redis.call('SET', 'k', 'text')\nredis.pcall('LPOP', 'k')\nredis.call('INCR', 'k')", "0")
	partial := c.Do("TXN", "PARTIAL").Elems[0]
	require.Equal(t, `"incr" :3`, fmt.Sprint(partial.Field("command"), partial.Field("line")))
}

func TestALibraryMustLoadQuickly(t *testing.T) {
	c := scriptClient(t, nil)
	c.Want(`FUNCTION LOAD "#!lua name=lib\nwhile true do end"`, "-ERR Error registering functions: ERR FUNCTION LOAD timeout")
	c.Want("FUNCTION LIST", "[]")
}

func TestFunctionNamesDifferInMoreThanCase(t *testing.T) {
	scriptClient(t, nil).Want(`FUNCTION LOAD "#!lua name=lib\nlocal f = function() end redis.register_function('F', f) redis.register_function('f', f)"`,
		"-ERR Function f already exists")
}

func TestScriptsOfManyClientsAreAtomic(t *testing.T) {
	const clients, rounds = 4, 200
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		var running sync.WaitGroup
		for range clients {
			c := testkit.Dial(t, addr)
			running.Go(func() {
				for range rounds {
					c.Do("EVAL", "return redis.call('SET', 'n', (redis.call('GET', 'n') or 0) + 1)", "0")
				}
			})
		}
		running.Wait()
		testkit.Dial(t, addr).Want("GET n", strconv.Quote(strconv.Itoa(clients*rounds)))
	})
}

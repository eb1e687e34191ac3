package compare

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

func writeScript(t *testing.T, source string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "my.lua")
	require.NoError(t, os.WriteFile(path, []byte(source), 0o600))
	return path
}

func TestOwnScript(t *testing.T) {
	const dir = "../../../../examples/reserve/"
	args := []string{
		"--script", dir + "reserve.lua", "--setup", dir + "setup.lua", "--check", dir + "check.lua",
		"--script-key", "stock:{key}", "--script-key", "orders:{key}", "--script-arg", "order-{seq}", "--script-arg", "{rand:1-3}",
		"--clients", "8",
	}
	onBothServers(t, func(t *testing.T, addr string) {
		out, err := compareJSON(t, append(args, "--addr", addr, "--keys", "2", "--duration", "30ms")...)
		require.NoError(t, err)
		require.Len(t, out.Results, 3)
		for _, row := range out.Results {
			assert.Equal(t, "reserve.lua", row.Workload)
			assert.Equal(t, new(true), row.InvariantOK)
		}
		assert.Positive(t, out.Workloads[0].Agreement.Calls)
		assert.Empty(t, out.Workloads[0].Agreement.Difference)
	})

	_, err := unguarded(t, args...)
	assert.ErrorContains(t, err, "no-watch broke the invariant of reserve.lua: "+dir+"check.lua says: ")
}

func TestScriptWithoutCheckClaimsNoInvariant(t *testing.T) {
	out, err := compareJSON(t, "--script", "../../../../examples/incr.lua", "--clients", "2", "--duration", "5ms")
	require.NoError(t, err)
	assert.Nil(t, out.Results[0].InvariantOK)
}

func TestScriptStaysWithinThePrefix(t *testing.T) {
	sound := writeScript(t, "return 1")
	onBothServers(t, func(t *testing.T, addr string) {
		for source, want := range map[string]string{
			"redis.call('DEL', 'precious')":                              `names the key "precious", which is outside the prefix`,
			"redis.pcall('MSET', KEYS[1], 1, 'precious', 2)":             `names the key "precious", which is outside the prefix`,
			"redis.call('DEL', KEYS[1], 'precious')":                     `names the key "precious", which is outside the prefix`,
			"redis.call('ZUNIONSTORE', KEYS[1], 2, KEYS[1], 'precious')": `names the key "precious", which is outside the prefix`,
			"return redis.call('GET', 'precious')":                       `names the key "precious", which is outside the prefix`,
			"redis.call('FLUSHALL')":                                     "FLUSHALL is not a command that compare can keep within its prefix",
			"redis.call('FLUSH' .. 'DB')":                                "FLUSHDB is not a command that compare can keep within its prefix",
			"redis.call('MOVE', KEYS[1], 1)":                             "MOVE is not a command that compare can keep within its prefix",
			"redis.call('COPY', KEYS[1], KEYS[1], 'DB', 1)":              "COPY is not a command that compare can keep within its prefix",
			"redis.call('SORT', KEYS[1], 'GET', 'prec*')":                "SORT is not a command that compare can keep within its prefix",
			"redis.call('SORT', KEYS[1], 'STORE', 'precious')":           `names the key "precious", which is outside the prefix`,
			"redis.call('XGROUP', 'DESTROY', 'precious', 'g')":           `names the key "precious", which is outside the prefix`,
		} {
			script := writeScript(t, source)
			for _, how := range [][]string{
				{"--script", script, "--strategy", "watch"},
				{"--script", script, "--strategy", "script"},
				{"--script", writeScript(t, "#!lua name=lib\nredis.register_function('f', function(KEYS) "+source+" end)"), "--function", "f", "--strategy", "script"},
				{"--script", sound, "--setup", script},
				{"--script", sound, "--check", script},
			} {
				_, err := compare(t, append(how, "--addr", addr, "--clients", "1", "--duration", "1ms")...)
				assert.ErrorContains(t, err, want, "%s with %v", source, how[2:])
			}
		}
	})
}

var quickly = []string{"--clients", "4", "--duration", "10ms"}

func TestAnyKeyNameOnTheEmbeddedServer(t *testing.T) {
	args := append([]string{
		"--script", writeScript(t, "return redis.call('SET', 'visits', (redis.call('GET', 'visits') or 0) + 1)"),
		"--check", writeScript(t, "return redis.call('GET', 'visits') == ARGV[1]"),
	}, quickly...)
	out, err := compareJSON(t, args...)
	require.NoError(t, err)
	assert.Len(t, out.Results, 3)

	_, err = unguarded(t, args...)
	assert.ErrorContains(t, err, "no-watch broke the invariant")
}

func TestPlainKey(t *testing.T) {
	script := writeScript(t, "assert(KEYS[1] == '60') return redis.call('SETEX', KEYS[2], KEYS[1], 'x')")
	onBothServers(t, func(t *testing.T, addr string) {
		out, err := compareJSON(t, append(quickly, "--addr", addr, "--script", script, "--script-plain-key", "60", "--script-key", "k")...)
		require.NoError(t, err)
		for _, row := range out.Results {
			assert.Zero(t, row.Failed+row.Declined)
		}
	})
}

func TestFunction(t *testing.T) {
	const library = `#!lua name=mine
		local function step(key) return redis.call('INCRBY', key, 2) end
		redis.log(redis.LOG_DEBUG, 'loading')
		redis.register_function{function_name = 'peek', flags = {'no-writes'}, callback = function(keys) return redis.call('EXISTS', keys[1]) + 1 end}
		redis.register_function('twice', function(keys, args) return step(keys[2]) % 2 == 0 end)`
	path, check := writeScript(t, library), writeScript(t, "return redis.call('GET', KEYS[2]) == tostring(2 * ARGV[1])")
	run := func(t *testing.T, where ...string) {
		for _, function := range [][]string{{"--function", "twice", "--check", check}, {"--function", "peek"}} {
			out, err := compareJSON(t, slices.Concat(quickly, where, function, []string{"--script", path})...)
			require.NoError(t, err)
			assert.Len(t, out.Results, 3)
			assert.Empty(t, out.Workloads[0].Agreement.Difference)
		}
	}
	run(t)
	onBothServers(t, func(t *testing.T, addr string) {
		rdb := connect(t, addr)
		const theirs = "#!lua name=mine\nredis.register_function('twice', function() return 'theirs' end)"
		require.NoError(t, rdb.FunctionLoad(t.Context(), theirs).Err())
		run(t, "--addr", addr)
		assert.Equal(t, "theirs", rdb.FCall(t.Context(), "twice", nil).Val())
		assert.Len(t, rdb.FunctionList(t.Context(), redis.FunctionListQuery{}).Val(), 1)
	})
}

func TestCallsThatWriteAndThenFail(t *testing.T) {
	script := writeScript(t, `redis.call('INCR', KEYS[1])
		if ARGV[1] % 4 == 0 then redis.call('LPUSH', KEYS[1], 'x') end
		redis.call('INCR', KEYS[2]) return 1`)
	check := writeScript(t, `return tonumber(redis.call('GET', KEYS[1])) == ARGV[1] + ARGV[3] and redis.call('GET', KEYS[2]) == ARGV[1]`)
	onBothServers(t, func(t *testing.T, addr string) {
		out, err := compareJSON(t, append(quickly, "--addr", addr, "--script", script, "--script-arg", "{seq}", "--check", check)...)
		require.NoError(t, err)
		assert.Empty(t, out.Workloads[0].Agreement.Difference)
		assert.Contains(t, out.Workloads[0].Notes, "The first call to write and then fail: "+script+":2: WRONGTYPE Operation against a key holding the wrong kind of value")
		for _, row := range out.Results {
			assert.InDelta(t, row.Commits/4, row.Failed, 4)
			assert.Equal(t, []int64{row.Commits, row.Failed, 0}, []int64{*row.Wrote, *row.HalfDone, row.Declined})
		}
	})
}

func TestScriptRowsStandWithoutALoop(t *testing.T) {
	script := writeScript(t, "redis.call('SET', KEYS[1], 1)\nreturn redis.call('DBSIZE')")
	reason := "the script can't run as a loop: " + script + ":2: DBSIZE reaches more than the keys that it names, and WATCH covers only those"
	out, err := compareJSON(t, append(quickly, "--script", script)...)
	require.NoError(t, err)
	require.Len(t, out.Results, 1)
	assert.Equal(t, race.Script, out.Results[0].Strategy)
	assert.Contains(t, out.Workloads[0].Notes, "WATCH rows are missing, since "+reason+".")

	_, err = compare(t, append(quickly, "--script", script, "--strategy", "watch")...)
	assert.EqualError(t, err, reason)
}

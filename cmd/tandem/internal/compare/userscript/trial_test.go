package userscript

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
	"github.com/tandemkv/tandem/server"
)

func TestTrial(t *testing.T) {
	running, err := server.Start(server.Config{Addr: "127.0.0.1:0"}) // with a clock that runs
	require.NoError(t, err)
	defer running.Close()
	// The server refuses the writes of a script that promises to make none, and the loop knows of no such promise.
	const differently = "#!lua flags=no-writes\nlocal function try(...) return redis.pcall(...) end\n"
	for source, want := range map[string]report.Agreement{
		"return redis.call('INCR', KEYS[1]) % 3":      {},
		"redis.call('XADD', KEYS[1], '*', 'f', 1)":    {DependsOn: "the clock (XADD at my.lua:1)"},
		"\nreturn redis.call('TIME')":                 {Difference: "call 1 returned [", DependsOn: "the clock (TIME at my.lua:2)"},
		"return math.random(1e9)":                     {Difference: "call 1 returned ", DependsOn: "chance or the clock (math.random in my.lua)"},
		differently + "return try('INCR', KEYS[1])":   {Difference: "call 1 returned error ERR Write commands are not allowed from read-only scripts. as a script and 1 as a loop"},
		differently + "try('SADD', KEYS[1], ARGV[1])": {Difference: `the key "a" has no value after the script and a set after the loop`},
	} {
		b := benchOn(t, running.Addr(), source)
		require.NoError(t, b.rdb.FlushAll(t.Context()).Err())
		got, err := b.load().Try(t.Context(), b.rdb)
		require.NoError(t, err)
		assert.Positive(t, got.Calls)
		assert.Equal(t, want.DependsOn, got.DependsOn, source)
		assert.Equal(t, want.Difference == "", got.Difference == "", source)
		assert.Contains(t, got.Difference, want.Difference)
		assert.Zero(t, b.rdb.DBSize(t.Context()).Val())
	}
}

func TestDataDifferences(t *testing.T) {
	list := func(ttl int64, items ...string) contents { return contents{"k": {"list", items, ttl}} }
	for want, other := range map[string]contents{
		"": list(5900, "a", "b"),
		`the key "k" has b after the script and c after the loop`:                          list(5000, "a", "c"),
		`the key "k" has b after the script and nothing more after the loop`:               list(5000, "a"),
		`the key "k" has 5000 ms to live after the script and no expiry after the loop`:    list(-1, "a", "b"),
		`the key "k" has 5000 ms to live after the script and 3 ms to live after the loop`: list(3, "a", "b"),
	} {
		assert.Equal(t, want, list(5000, "a", "b").difference(other, 1e9))
	}
}

func TestExplain(t *testing.T) {
	b := newBench(t, `local hits = redis.call('INCR', KEYS[1])
		redis.call('LPUSH', KEYS[2] .. ':log', 'hit ' .. hits)
		return {hits, redis.call('GET', KEYS[2])}`)
	e, err := b.load().Explain(t.Context(), b.rdb)
	require.NoError(t, err)
	var out strings.Builder
	require.NoError(t, e.WriteText(&out, 80))
	assert.Equal(t, `One call of my.lua, with KEYS a b and ARGV 3 incr. Keys are shown without
  compare's prefix.

the script: 1 round trip     | the WATCH loop: 3 round trips
-----------------------------+-----------------------------
line 1: INCR a -> 11         | round trip 1:
                             |   WATCH a
                             |   GET a -> "10"
                             |   PTTL a -> -1
                             | work out 11
                             | queue INCR a
line 2: LPUSH b:log "hit 11" | queue LPUSH b:log "hit 11"
line 3: GET b -> "20"        | round trip 2:
                             |   WATCH b
                             |   GET b -> "20"
returns [11, "20"]           | round trip 3:
                             |   MULTI
                             |   INCR a -> 11
                             |   LPUSH b:log "hit 11" -> 1
                             |   EXEC

If EXEC returns nil, a watched key has changed and nothing was written: start
  again from round trip 1.
`, out.String())
}

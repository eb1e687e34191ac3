package userscript

import (
	"context"
	"os"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/server/servertest"
)

// A bench holds my.lua and a server with p:a = 10 and p:b = 20, which are its KEYS.
type bench struct {
	*testing.T
	rdb    *redis.Client
	config Config
}

func newBench(t *testing.T, source string) bench {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("my.lua", []byte(source), 0o600))
	rdb := redis.NewClient(&redis.Options{Addr: servertest.Start(t).Addr(), Protocol: 2})
	t.Cleanup(func() { rdb.Close() })
	require.NoError(t, rdb.MSet(t.Context(), "p:a", 10, "p:b", 20).Err())
	return bench{t, rdb, Config{Script: "my.lua", Keys: []string{"a", "b"}, Args: []string{"3", "incr"}, Prefix: "p:", Timeout: time.Minute}}
}

func (b bench) round(strategy race.Strategy) (*round, error) {
	w, err := Load(b.Context(), b.rdb, b.config)
	if err != nil {
		return nil, err
	}
	if strategy == race.Script {
		require.NoError(b, w.Script.Load(b.Context(), b.rdb).Err())
	}
	r := w.NewRound(race.Spec{Strategy: strategy, Prefix: "p:", Keys: 1, Clients: 1}).(*round)
	return r, r.Fill(b.Context(), b.rdb)
}

// call runs the script once, and returns its reply and the two values.
func (b bench) call(strategy race.Strategy) [3]string {
	r, err := b.round(strategy)
	require.NoError(b, err)
	reply, err := r.call(b.Context(), b.rdb, 0, r.input(operation{}))
	require.NoError(b, err)
	return [3]string{string(reply), b.rdb.Get(b.Context(), "p:a").Val(), b.rdb.Get(b.Context(), "p:b").Val()}
}

func (b bench) do(strategy race.Strategy) (bool, error) {
	r, err := b.round(strategy)
	if err != nil {
		return false, err
	}
	return r.Do(b.Context(), b.rdb, 0)
}

func TestBothWaysAgree(t *testing.T) {
	for source, want := range map[string][3]string{
		"local a, b = redis.call('GET', KEYS[1]), redis.call('GET', KEYS[2]) a, b = b, a redis.call('MSET', KEYS[1], a, KEYS[2], b)": {
			"$-1\r\n", "20", "10",
		},
		"for i = 1, ARGV[1] do redis.call('INCR', KEYS[1]) end return 2^53 .. ''":                       {"$18\r\n9.007199254741e+15\r\n", "13", "20"},
		"redis.call('SET', KEYS[1], 0.1) return redis.call('GET', KEYS[2])":                             {"$2\r\n20\r\n", "0.10000000000000001", "20"},
		"return redis.call('TYPE', KEYS[1]).ok":                                                         {"$6\r\nstring\r\n", "10", "20"},
		"return {redis.call('GET', KEYS[1] .. 'x') == false, #redis.call('TIME')}":                      {"*2\r\n:1\r\n:2\r\n", "10", "20"},
		"return redis.call('MGET', KEYS[1], KEYS[1] .. 'x')":                                            {"*2\r\n$2\r\n10\r\n$-1\r\n", "10", "20"},
		"return redis.pcall('LLEN', KEYS[1]).err:sub(1, 9)":                                             {"$9\r\nWRONGTYPE\r\n", "10", "20"},
		"redis.call('DEL', KEYS[1]) return redis.error_reply('SOLDOUT sorry')":                          {"-SOLDOUT sorry\r\n", "", "20"},
		"if redis.call('GET', KEYS[1]) then\nreturn redis.call('INCR', KEYS[1])\nend":                   {":11\r\n", "11", "20"},
		"#!lua\nlocal call = redis.call\ncall(ARGV[2], KEYS[2])\nreturn cjson.encode({1})":              {"$3\r\n[1]\r\n", "10", "21"},
		"local function w(...) return redis.call(...) end w('incr', KEYS[1]) return w('decr', KEYS[2])": {":19\r\n", "11", "19"},
		"redis.call(\n'SET',\nKEYS[1],\ntonumber(redis.call('GET', KEYS[2]))\n)":                        {"$-1\r\n", "20", "20"},
	} {
		t.Run("", func(t *testing.T) {
			assert.Equal(t, want, newBench(t, source).call(race.Watch), "in the client: %s", source)
			assert.Equal(t, want, newBench(t, source).call(race.Script), "on the server: %s", source)
			b := newBench(t, source)
			b.config.Guard = true
			assert.Equal(t, want, b.call(race.Script), "behind the guard: %s", source)
		})
	}
}

func TestRefusals(t *testing.T) {
	const used = " is used, and a WATCH loop gets no reply to a write until its end"
	for source, want := range map[string]string{
		"redis.call('SET', KEYS[1], 1)\n\nreturn redis.call('MGET', KEYS[2], KEYS[1])": `my.lua:3: MGET reads "a" after line 1 wrote it`,

		"\nlocal n = redis.call('INCR', KEYS[1])":                                  "my.lua:2: the reply of INCR" + used,
		"#!lua\nif redis.call('del', KEYS[1]) == 1 then end":                       "my.lua:2: the reply of DEL" + used,
		"if true then\nreturn {redis.pcall('LPOP', KEYS[1])}\nend":                 "my.lua:2: the reply of LPOP" + used,
		"local call = redis.call\nreturn 1 + call('INCR', KEYS[1])":                "my.lua:2: the reply of INCR" + used,
		"\n\nlocal n = redis.call(ARGV[2], KEYS[1])":                               "my.lua:3: the reply of INCR" + used,
		"local t = {f = redis.call}\nlocal n = t.f('INCR', KEYS[1])":               "my.lua:2: the reply of INCR" + used,
		"\nlocal ok, n = pcall(redis.call, 'INCR', KEYS[1])":                       "my.lua:2: the reply of INCR" + used,
		"local function f()\nreturn redis.call('INCR', KEYS[1])\nend return {f()}": "my.lua:2: the reply of INCR" + used,
		"pcall(function()\nredis.call('GET', 'a')\nend)":                           `my.lua:2: GET names the key "a", which is outside the prefix`,
		"\nredis.call('KEYS', '*')":                                                "my.lua:2: KEYS is not a command that compare can keep within its prefix",
		"\nredis.call('GTE', KEYS[1])":                                             "my.lua:2: GTE is not a command",
		"\nlocal = 1":                                                              "my.lua:2: '<name>' expected near '='",
		"if true then\nreturn 1\n":                                                 "my.lua:3: 'end' expected",
		"\nredis.call('LPUSH', KEYS[1], 1)":                                        "my.lua:2: WRONGTYPE",
		"return ARGV[3] + 1":                                                       "(it reads ARGV[3]; give each argument with --script-arg)",
	} {
		t.Run("", func(t *testing.T) {
			b := newBench(t, source)
			_, err := b.do(race.Watch)
			require.ErrorContains(t, err, want, source)
			assert.Equal(t, "10", b.rdb.Get(t.Context(), "p:a").Val())
		})
	}
}

func TestServerAloneRunsWhatALoopCannot(t *testing.T) {
	assert.Equal(t, [3]string{":22\r\n", "11", "20"}, newBench(t, "return 2 * redis.call('INCR', KEYS[1])").call(race.Script))
}

func TestDeclined(t *testing.T) {
	for source, want := range map[string]bool{
		"return 1": true, "return {}": true, "return '0'": true, "redis.call('DEL', KEYS[1])": true,
		"return 0": false, "return false": false, "return redis.error_reply('sold out')": false,
	} {
		for _, strategy := range []race.Strategy{race.Watch, race.Script} {
			accepted, err := newBench(t, source).do(strategy)
			require.NoError(t, err, source)
			assert.Equal(t, want, accepted, source)
		}
	}
}

func TestScriptThatOnlyRefusesIsAnError(t *testing.T) {
	b := newBench(t, "if not ARGV[3] then return redis.error_reply('ERR how much?') end")
	r, err := b.round(race.Script)
	require.NoError(t, err)
	_, err = r.Do(t.Context(), b.rdb, 0)
	require.NoError(t, err)
	assert.EqualError(t, r.Check(t.Context(), b.rdb),
		"my.lua: no call succeeded: ERR how much? (it reads ARGV[3]; give each argument with --script-arg)")
}

func TestEndlessScriptIsStopped(t *testing.T) {
	b := newBench(t, "while true do end")
	b.config.Timeout = 10 * time.Millisecond
	_, err := b.do(race.Watch)
	assert.EqualError(t, err, "my.lua ran for over 10ms")
}

// A mover is a hook that moves 5 from p:a to p:b between a script's first read and its second.
type mover struct {
	rdb       *redis.Client
	pipelines int
}

func (*mover) DialHook(next redis.DialHook) redis.DialHook          { return next }
func (*mover) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (m *mover) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		if cmds[0].Name() == "watch" {
			if m.pipelines++; m.pipelines == 2 {
				m.rdb.MSet(ctx, "p:a", 5, "p:b", 25)
			}
		}
		return next(ctx, cmds)
	}
}

func TestTornReadIsRetried(t *testing.T) {
	const sum = "local sum = redis.call('GET', KEYS[1]) + redis.call('GET', KEYS[2]) "
	for source, want := range map[string][3]string{
		sum + "return sum":                      {":30\r\n", "5", "25"},
		sum + "assert(sum == 30) return 1":      {":1\r\n", "5", "25"},
		sum + "redis.call('SET', KEYS[2], sum)": {"$-1\r\n", "5", "30"},
	} {
		b := newBench(t, source)
		b.rdb.AddHook(&mover{rdb: b.rdb})
		assert.Equal(t, want, b.call(race.Watch), source)
	}
}

package userscript

import (
	"context"
	"fmt"
	"os"
	"strings"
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
	return benchOn(t, servertest.Start(t).Addr(), source)
}

func benchOn(t *testing.T, addr, source string) bench {
	t.Helper()
	t.Chdir(t.TempDir())
	require.NoError(t, os.WriteFile("my.lua", []byte(source), 0o600))
	rdb := redis.NewClient(&redis.Options{Addr: addr, Protocol: 2})
	t.Cleanup(func() { rdb.Close() })
	require.NoError(t, rdb.MSet(t.Context(), "p:a", 10, "p:b", 20).Err())
	return bench{t, rdb, Config{Script: "my.lua", Keys: []Key{{Text: "a"}, {Text: "b"}}, Args: []string{"3", "incr"}, Prefix: "p:", Timeout: time.Minute}}
}

func (b bench) load() *Job {
	j, err := Load(b.Context(), b.rdb, b.config)
	require.NoError(b, err)
	return j
}

func (b bench) round(strategy race.Strategy) (*round, error) {
	j, err := Load(b.Context(), b.rdb, b.config)
	if err != nil {
		return nil, err
	}
	r := j.newRound(race.Spec{Strategy: strategy, Prefix: "p:", Keys: 1, Clients: 1})
	return r, r.Fill(b.Context(), b.rdb)
}

// call runs the script once, and returns its reply and the two values.
func (b bench) call(strategy race.Strategy) [3]string {
	r, err := b.round(strategy)
	require.NoError(b, err)
	result, err := r.call(b.Context(), b.rdb, r.callers[0].loop, r.input(operation{}), false)
	require.NoError(b, err)
	return [3]string{string(result.reply), b.rdb.Get(b.Context(), "p:a").Val(), b.rdb.Get(b.Context(), "p:b").Val()}
}

func (b bench) do(strategy race.Strategy) (race.Outcome, error) {
	r, err := b.round(strategy)
	if err != nil {
		return race.Outcome{}, err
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

		"return 2 * redis.call('INCR', KEYS[1])":                                                                                  {":22\r\n", "11", "20"},
		"redis.call('INCR', KEYS[1]) return redis.call('MGET', KEYS[2], KEYS[1])[2]":                                              {"$2\r\n11\r\n", "11", "20"},
		"local ok, n = pcall(redis.call, 'INCR', KEYS[1]) return n":                                                               {":11\r\n", "11", "20"},
		"redis.pcall('LPUSH', KEYS[1], 1) redis.pcall('GTE') return redis.call('INCR', KEYS[2])":                                  {":21\r\n", "10", "21"},
		"return redis.call('INCRBY', KEYS[1], '9007199254740983')":                                                                {":9007199254740992\r\n", "9007199254740993", "20"},
		"return redis.call('LPOP', KEYS[1] .. 'x', 2)":                                                                            {"$-1\r\n", "10", "20"},
		"return {redis.call('PUBLISH', KEYS[1], 'news'), redis.call('COPY', KEYS[1], KEYS[2])}":                                   {"*2\r\n:0\r\n:0\r\n", "10", "20"},
		"local s = KEYS[1] .. 's' redis.call('XGROUP', 'CREATE', s, 'g', 0, 'MKSTREAM') return #redis.call('XINFO', 'GROUPS', s)": {":1\r\n", "10", "20"},
	} {
		t.Run("", func(t *testing.T) {
			assert.Equal(t, want, newBench(t, source).call(race.Watch), "in the client: %s", source)
			assert.Equal(t, want, newBench(t, source).call(race.Script), "on the server: %s", source)
			for _, strategy := range []race.Strategy{race.Watch, race.Script} {
				b := newBench(t, source)
				b.config.Guard = true
				assert.Equal(t, want, b.call(strategy), "%s behind the guard: %s", strategy, source)
			}
		})
	}
}

// conversation returns the round trips of one call as a loop, after a set-up.
func conversation(t *testing.T, setup, source string) (trips []string, copied bool) {
	t.Helper()
	b := newBench(t, source)
	require.NoError(t, b.rdb.FlushAll(t.Context()).Err())
	require.NoError(t, b.rdb.Eval(t.Context(), "for i = 1, 1000 do redis.call("+setup+") end return 1", []string{"p:a"}).Err())
	r, err := b.round(race.Watch)
	require.NoError(t, err)
	l := r.callers[0].loop
	l.trace = &trace{}
	result, err := l.run(t.Context(), b.rdb, r.input(operation{}), false)
	require.NoError(t, err)
	require.False(t, result.reply.Failed(), result.reply.String())
	n := narrator{prefix: "p:"}
	for _, s := range append(l.trace.steps, step{trips: l.trace.trips}) {
		for _, trip := range s.trips {
			var commands []string
			for _, command := range trip.commands {
				commands = append(commands, n.command(command))
			}
			trips = append(trips, strings.Join(commands, "; "))
		}
	}
	return trips, result.copied
}

func TestLoopReadsTheLeast(t *testing.T) {
	const (
		text   = "'SET', KEYS[1], i"
		list   = "'RPUSH', KEYS[1], i"
		hash   = "'HSET', KEYS[1], i, i"
		set    = "'SADD', KEYS[1], i"
		sorted = "'ZADD', KEYS[1], i, i"
		stream = "'XADD', KEYS[1], i, 'f', i"
	)
	for _, c := range []struct {
		setup, source string
		want          []string
	}{
		{text, "r('INCR', a) return r('LPUSH', b, 1)", []string{"MULTI; INCR a; LPUSH b 1; EXEC"}},
		{text, "r('SET', a, 5) r('DEL', b) return r('INCR', a) + r('LLEN', b)", []string{"MULTI; SET a 5; DEL b; INCR a; EXEC"}},
		{text, "return r('GET', a) .. r('GET', a)", []string{"WATCH a; GET a", "UNWATCH"}},
		{text, "return r('GET', a) + r('INCR', a)", []string{"WATCH a; GET a", "MULTI; INCR a; EXEC"}},
		{text, "return r('INCR', a) + r('TTL', a)", []string{"WATCH a; GET a; PTTL a", "MULTI; INCR a; EXEC"}},
		{text, "return {r('SET', a, 1, 'NX')}", []string{"WATCH a; GET a; PTTL a", "MULTI; EXEC"}},
		{list, "return {r('EXPIRE', a, 9)}", []string{"WATCH a; TYPE a; PTTL a", "MULTI; EXPIRE a 9; EXEC"}},
		{list, "r('SADD', b, (r('LPOP', a)))", []string{"WATCH a; LRANGE a 0 0; LLEN a; PTTL a", "MULTI; LPOP a; SADD b 1; EXEC"}},
		{list, "assert(r('LPUSH', a, 0) == 1001)", []string{"WATCH a; LLEN a; PTTL a", "MULTI; LPUSH a 0; EXEC"}},
		{list, "for i = 1, 4 do assert(r('RPOP', a)) end", []string{
			"WATCH a; LRANGE a -1 -1; LLEN a; PTTL a", "LRANGE a -2 -1", "LRANGE a -4 -1", "MULTI; RPOP a; RPOP a; RPOP a; RPOP a; EXEC",
		}},
		{list, "assert(r('LREM', a, -1, 7) == 1)", []string{"WATCH a; LPOS a 7 rank -1 count 1", "MULTI; LREM a -1 7; EXEC"}},
		{hash, "assert(r('HDEL', a, 1, 'x') == 1 and r('HLEN', a) == 999)", []string{"WATCH a; HMGET a 1 x; HLEN a; PTTL a", "MULTI; HDEL a 1 x; EXEC"}},
		{set, "assert(r('SADD', a, 0) == 1 and r('SCARD', a) == 1001)", []string{"WATCH a; SISMEMBER a 0; SCARD a; PTTL a", "MULTI; SADD a 0; EXEC"}},
		{sorted, "assert(r('ZPOPMAX', a)[1] == '1000')", []string{
			"WATCH a; ZREVRANGEBYSCORE a +inf -inf withscores limit 0 2; ZCARD a; PTTL a", "MULTI; ZPOPMAX a; EXEC",
		}},
		{sorted, "r('ZREMRANGEBYSCORE', a, 0, 2) assert(r('ZCOUNT', a, 0, 500) == 498)", []string{
			"WATCH a; ZRANGEBYSCORE a 0 2 withscores; ZCOUNT a 0 500; ZCARD a; PTTL a", "MULTI; ZREMRANGEBYSCORE a 0 2; EXEC",
		}},
		{sorted, "assert(r('ZREMRANGEBYSCORE', a, 0, 900) == 900)", []string{"WATCH a; ZCOUNT a 0 900", "MULTI; ZREMRANGEBYSCORE a 0 900; EXEC"}},
		{sorted, "r('ZINCRBY', a, 499, 1) assert(r('ZREVRANK', a, 1) == 501)", []string{
			"WATCH a; ZSCORE a 1; ZCARD a; PTTL a", "ZRANGEBYSCORE a 500 500 withscores; ZCOUNT a (500 +inf", "MULTI; ZINCRBY a 499 1; EXEC",
		}},
		{stream, "assert(r('XADD', a, 'MAXLEN', '~', 5, '1000-*', 'f', '*') == '1000-1')", []string{
			"WATCH a; XINFO stream a; PTTL a", "MULTI; XADD a MAXLEN ~ 5 1000-1 f *; EXEC",
		}},
	} {
		t.Run("", func(t *testing.T) {
			trips, copied := conversation(t, c.setup, "local r, a, b = redis.call, KEYS[1], KEYS[2] "+c.source)
			assert.Equal(t, c.want, trips, c.source)
			assert.False(t, copied, c.source)
		})
	}
	t.Run("a whole copy is reported", func(t *testing.T) {
		trips, copied := conversation(t, set, "redis.call('SADD', KEYS[1], 0) return #redis.call('SMEMBERS', KEYS[1])")
		assert.Equal(t, []string{"WATCH a; DUMP a; PTTL a", "MULTI; SADD a 0; EXEC"}, trips)
		assert.True(t, copied)
	})
}

func TestChanceIsQueuedAsItsEffect(t *testing.T) {
	b := newBench(t, `local popped = {redis.call('SPOP', KEYS[1]), unpack(redis.call('SPOP', KEYS[1], 2))}
		local id = redis.call('XADD', KEYS[2], '*', 'left', redis.call('SCARD', KEYS[1]))
		return {id, unpack(popped)}`)
	ctx := t.Context()
	require.NoError(t, b.rdb.FlushAll(ctx).Err())
	var members, popped []string
	for i := range 30 {
		members = append(members, fmt.Sprint("m", i))
	}
	require.NoError(t, b.rdb.SAdd(ctx, "p:a", members).Err())
	r, err := b.round(race.Watch)
	require.NoError(t, err)
	for left := 27; left >= 0; left -= 3 {
		result, err := r.call(ctx, b.rdb, r.callers[0].loop, r.input(operation{}), false)
		require.NoError(t, err)
		require.False(t, result.copied)
		items := result.reply.Items()
		id := items[0].Text()
		assert.Equal(t, fmt.Sprint(left), b.rdb.XRange(ctx, "p:b", id, id).Val()[0].Values["left"])
		for _, member := range items[1:] {
			popped = append(popped, member.Text())
		}
	}
	assert.ElementsMatch(t, members, popped)
	assert.Zero(t, b.rdb.Exists(ctx, "p:a").Val())
}

func TestWhatEndsARun(t *testing.T) {
	for source, want := range map[string]string{
		"pcall(function()\nredis.call('GET', 'a')\nend)": `my.lua:2: GET names the key "a", which is outside the prefix`,
		"\nredis.call('KEYS', '*')":                      "my.lua:2: KEYS is not a command that compare can keep within its prefix",
		"\nlocal = 1":                                    "my.lua:2: '<name>' expected near '='",
		"if true then\nreturn 1\n":                       "my.lua:3: 'end' expected",
		"#!lua name=lib\n":                               "my.lua is a library; name one of its functions with --function",
	} {
		t.Run("", func(t *testing.T) {
			b := newBench(t, source)
			b.config.Guard = true
			_, err := b.do(race.Watch)
			require.ErrorContains(t, err, want, source)
		})
	}
}

func TestWhatNoLoopCanDo(t *testing.T) {
	for source, want := range map[string]race.Unfit{
		"redis.call('DEL', KEYS[1])\nredis.call('KEYS', '*')": "my.lua:2: KEYS reaches more than the keys that it names, and WATCH covers only those",
		"\nredis.call('SORT', KEYS[1], 'BY', 'w*')":           "my.lua:2: SORT reaches more than the keys that it names, and WATCH covers only those",
		"\nredis.setresp(3)":                                  "my.lua:2: redis.setresp works only on a server",
	} {
		b := newBench(t, source)
		_, err := b.do(race.Watch)
		assert.Equal(t, want, err)
		assert.Equal(t, "10", b.rdb.Get(t.Context(), "p:a").Val())
	}
}

func TestOutcomes(t *testing.T) {
	const write = "redis.call('INCR', KEYS[1]) "
	declined := race.Outcome{Ending: race.Declined}
	for _, c := range []struct {
		source, accept string
		want           race.Outcome
	}{
		{"return 1", "", race.Outcome{}},
		{"return {}", "", race.Outcome{}},
		{"return '0'", "", race.Outcome{}},
		{write, "", race.Outcome{Wrote: true}},
		{"redis.call('LPOP', KEYS[1] .. 'x')", "", race.Outcome{}},
		{"return 0", "", declined},
		{"return false", "", declined},
		{"return redis.error_reply('sold out')", "", race.Outcome{Ending: race.Declined, Error: true}},
		{write + "return redis.error_reply('sold out')", "", race.Outcome{Ending: race.Declined, Error: true, Wrote: true}},
		{"return redis.call('LLEN', KEYS[1])", "", race.Outcome{Ending: race.Failed, Error: true}},
		{write + "error('no')", "true", race.Outcome{Ending: race.Failed, Error: true, Wrote: true}},
		{"return {0, 5}", "reply[1] == 1", declined},
		{"return {1, 5}", "reply[1] == 1 -- admitted", race.Outcome{}},
		{"return nil", "reply == nil", race.Outcome{}},
		{"return nil", "reply == false", race.Outcome{}},
		{"return nil", "reply ~= nil", declined},
		{"return 900", "not reply", declined},
		{"return redis.status_reply('OK')", "reply.ok == 'OK'", race.Outcome{}},
	} {
		for _, strategy := range []race.Strategy{race.Watch, race.Script} {
			b := newBench(t, c.source)
			b.config.Accept = c.accept
			outcome, err := b.do(strategy)
			require.NoError(t, err, c.source)
			assert.Equal(t, c.want, outcome, "%s: %s", strategy, c.source)
		}
	}
}

func TestBadAccept(t *testing.T) {
	for accept, want := range map[string]string{
		"reply = 1":     "--accept: not a Lua expression: ')' expected near '='",
		"reply[1] == 1": "--accept failed on the reply 7: attempt to index local 'reply' (a number value)",
	} {
		b := newBench(t, "return 7")
		b.config.Accept = accept
		_, err := b.do(race.Script)
		assert.EqualError(t, err, want)
	}
}

func TestScriptThatOnlyFailsIsAnError(t *testing.T) {
	for source, want := range map[string]string{
		"if not ARGV[3] then return redis.error_reply('ERR how much?') end": "my.lua: ERR how much?",
		"\nreturn ARGV[3] + 1": "my.lua:2: attempt to perform arithmetic on field '?' (a nil value)",
	} {
		b := newBench(t, source)
		r, err := b.round(race.Script)
		require.NoError(t, err)
		_, err = r.Do(t.Context(), b.rdb, 0)
		require.NoError(t, err)
		assert.EqualError(t, r.Check(t.Context(), b.rdb), "no call succeeded: "+want+" (it reads ARGV[3]; give each argument with --script-arg)")
	}
}

func TestFailingBlindWriteIsLearnt(t *testing.T) {
	b := newBench(t, "redis.call('INCR', KEYS[1])\nredis.call('LPUSH', KEYS[1], 1)\nredis.call('INCR', KEYS[2])")
	r, err := b.round(race.Watch)
	require.NoError(t, err)
	_, err = r.Do(t.Context(), b.rdb, 0)
	require.ErrorIs(t, err, race.ErrUsedUp, "the transaction ran line 3, so this data is given up")

	require.NoError(t, b.rdb.MSet(t.Context(), "p:a", 10, "p:b", 20).Err())
	outcome, err := r.Do(t.Context(), b.rdb, 0)
	require.NoError(t, err)
	assert.Equal(t, race.Outcome{Ending: race.Failed, Error: true, Wrote: true}, outcome)
	assert.Equal(t, []any{"11", "20"}, b.rdb.MGet(t.Context(), "p:a", "p:b").Val())
	assert.Equal(t, []string{
		"my.lua:2: LPUSH can fail (WRONGTYPE), so the loop watches its key and works out its reply.",
		"The first call to write and then fail: my.lua:2: WRONGTYPE Operation against a key holding the wrong kind of value",
	}, r.Workload().Findings())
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

		sum + "if sum ~= 30 then redis.call('KEYS', '*') end return 1": {":1\r\n", "5", "25"},
	} {
		b := newBench(t, source)
		b.rdb.AddHook(&mover{rdb: b.rdb})
		assert.Equal(t, want, b.call(race.Watch), source)
	}
}

package userscript

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
	"github.com/tandemkv/tandem/server/servertest"
)

var randomScripts = flag.Int("scripts", 400, "how many random scripts to run both ways on each server")

// In a pattern, K is a key of the type at hand, and each other capital in angle brackets one of the choices below.
// Replies whose order or value is left to chance are absent, or sorted by the script.
var patterns = map[string][]string{
	"string": {
		"GET K", "SET K <V>", "SET K <V> NX", "SET K <V> XX GET", "SET K <V> EX <T>", "SET K <V> KEEPTTL", "SETNX K <V>", "SETEX K <T> <V>",
		"GETSET K <V>", "GETDEL K", "GETEX K PERSIST", "GETEX K EX <T>", "INCR K", "DECRBY K <I>", "INCRBYFLOAT K <S>", "APPEND K <V>",
		"STRLEN K", "GETRANGE K <I> <I>", "SETRANGE K <N> <V>", "MGET K K", "MSET K <V> K <V>", "MSETNX K <V> K <V>",
		"SETBIT K <N> 1", "GETBIT K <N>", "BITCOUNT K", "BITOP OR K K K", "BITFIELD K INCRBY u4 <N> 3",
	},
	"hash": {
		"HGET K <M>", "HMGET K <M> <M>", "HSET K <M> <V>", "HSET K <M> <V> <M> <V>", "HSETNX K <M> <V>", "HDEL K <M> <M> <M>", "HDEL K <M>",
		"HEXISTS K <M>", "HINCRBY K <M> <I>", "HINCRBYFLOAT K <M> <S>", "HSTRLEN K <M>", "HLEN K", "HLEN K", "HGETALL K",
	},
	"list": {
		"LPUSH K <M> <M>", "RPUSH K <M>", "LPUSHX K <M>", "RPUSHX K <M>", "LPOP K", "RPOP K", "LPOP K <N>", "RPOP K <N>", "LLEN K",
		"LINDEX K <I>", "LSET K <I> <M>", "LRANGE K <I> <I>", "LTRIM K <I> <I>", "LTRIM K <N> -1", "LMOVE K K <D> <D>", "RPOPLPUSH K K",
		"LMPOP 2 K K <D>", "LMPOP 1 K <D> COUNT <N>", "BLPOP K K 0", "BRPOPLPUSH K K 0", "LREM K <I> <M>", "LPOS K <M>", "LINSERT K BEFORE <M> <M>",
	},
	"set": {
		"SADD K <M> <M>", "SREM K <M> <M> <M>", "SREM K <M>", "SISMEMBER K <M>", "SMISMEMBER K <M> <M>", "SCARD K", "SCARD K", "SMOVE K K <M>",
		"SPOP K 100", "SMEMBERS K", "SINTERCARD 2 K K", "SUNIONSTORE K K K", "SORT K ALPHA LIMIT 0 <N>",
	},
	"zset": {
		"ZADD K <S> <M>", "ZADD K <S> <M> <S> <M>", "ZADD K XX GT CH <S> <M>", "ZADD K NX INCR <S> <M>", "ZINCRBY K <S> <M>", "ZREM K <M> <M>",
		"ZSCORE K <M>", "ZMSCORE K <M> <M>", "ZCARD K", "ZCOUNT K <B> <B>", "ZRANK K <M>", "ZREVRANK K <M>", "ZPOPMIN K", "ZPOPMAX K <N>",
		"ZMPOP 2 K K MAX COUNT <N>", "BZPOPMIN K K 0", "ZRANGE K <I> <I> WITHSCORES", "ZREVRANGE K <I> <I>", "ZRANGE K <I> <I> REV",
		"ZRANGEBYSCORE K <B> <B>", "ZRANGEBYSCORE K <B> <B> LIMIT <N> <I>", "ZREVRANGEBYSCORE K <B> <B> WITHSCORES LIMIT 0 <N>",
		"ZRANGE K <B> <B> BYSCORE REV LIMIT <N> <N>", "ZREMRANGEBYSCORE K <B> <B>", "ZREMRANGEBYSCORE K -inf <B>", "ZREMRANGEBYRANK K <I> <I>",
		"ZUNIONSTORE K 2 K K", "ZRANGESTORE K K <I> <I>",
	},
	"stream": {
		"XADD K <N><N>-* f <V>", "XADD K NOMKSTREAM <N><N>-1 f *", "XADD K MAXLEN <N> <N><N>-* f <V>", "XLEN K", "XLEN K", "XDEL K <N>-0",
		"XTRIM K MAXLEN <N>", "XRANGE K - + COUNT <N>", "XREAD STREAMS K <N>", "XGROUP CREATE K g 0 MKSTREAM",
		"XREADGROUP GROUP g c COUNT <N> STREAMS K >", "XACK K g <N>-0",
	},
	"any": {
		"DEL K", "DEL K K", "UNLINK K", "EXISTS K", "EXISTS K K", "TYPE K", "EXPIRE K <T>", "EXPIRE K <T> NX", "EXPIRE K 9000 LT", "PERSIST K", "TTL K",
		"PEXPIREAT K 4102444800000", "PEXPIREAT K 4102444800000 GT", "PEXPIREAT K 1", "RENAME K K", "RENAMENX K K", "COPY K K REPLACE", "SET K <V>",
		"PUBLISH K <V>", "GET", "NOSUCH K",
	},
}

var choices = map[string][]string{
	"<V>": {"1", "7", "-3", "2.5", "text"},
	"<M>": {"m1", "m2", "m3", "m4", "m7", "m12", "new"},
	"<N>": {"0", "1", "1", "2", "3", "5"},
	"<I>": {"0", "0", "1", "2", "4", "20", "-1", "-1", "-2", "-4", "-20", "x"},
	"<S>": {"0", "1", "2", "3.5", "-2", "9", "inf"},
	"<B>": {"-inf", "+inf", "0", "1", "(1", "2", "(3", "4", "(0", "9", "x"},
	"<T>": {"50000", "50000", "0", "x"},
	"<D>": {"LEFT", "RIGHT"},
}

// fill makes ARGV[2] elements in each of three keys of the type ARGV[1], and a key of another type.
const fill = `
for k = 1, 3 do
  for i = 1, ({ARGV[2], 2, 0})[k] do
    local command = ({string = {'SET', i}, hash = {'HSET', 'm' .. i, i}, list = {'RPUSH', 'm' .. i}, set = {'SADD', 'm' .. i},
      zset = {'ZADD', math.floor(i / 2), 'm' .. i}, stream = {'XADD', i .. '-0', 'f', i}})[ARGV[1]]
    redis.call(command[1], KEYS[k], unpack(command, 2))
  end
end
redis.call('EXPIRE', KEYS[1], 20000)
redis.call(ARGV[1] == 'list' and 'SADD' or 'RPUSH', KEYS[4], 'm1', 'm2', 'm3')`

func pick[T any](r *rand.Rand, from []T) T { return from[r.IntN(len(from))] }

func randomScript(r *rand.Rand, kind string, kinds []string) string {
	lines := []string{"local seen = {}"}
	for n := 1 + r.IntN(10); n > 0; n-- {
		pattern := pick(r, patterns[pick(r, []string{kind, kind, kind, kind, kind, kind, kind, "any", "any", pick(r, kinds)})])
		words := strings.Fields(regexp.MustCompile(`<[A-Z]>`).ReplaceAllStringFunc(pattern, func(s string) string { return pick(r, choices[s]) }))
		for i, word := range words {
			if words[i] = "'" + word + "'"; word == "K" {
				words[i] = fmt.Sprintf("KEYS[%d]", pick(r, []int{1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 4}))
			}
		}
		call := "redis." + pick(r, []string{"call", "pcall", "pcall"}) + "(" + strings.Join(words, ", ") + ")"
		switch name := strings.Fields(pattern)[0]; {
		case r.IntN(3) == 0:
			lines = append(lines, call)
		case name == "TTL":
			lines = append(lines, "local ttl = "+call+" seen[#seen + 1] = ttl > 1e6 or ttl > 0 and math.floor((ttl + 500) / 1000) or ttl")
		case name == "SMEMBERS" || name == "SPOP" || name == "HGETALL":
			lines = append(lines, "local all = "+call+" table.sort(all) seen[#seen + 1] = all")
		case n == 1 && r.IntN(4) == 0:
			return strings.Join(append(lines, "return "+call), "\n")
		default:
			lines = append(lines, "seen[#seen + 1] = "+call)
		}
	}
	return strings.Join(append(lines, "return seen"), "\n")
}

func TestRandomScriptsAgree(t *testing.T) {
	kinds := []string{"string", "hash", "list", "set", "zset", "zset", "stream"}
	for name, start := range map[string]func(*testing.T) string{
		"Tandem": func(t *testing.T) string { return servertest.Start(t).Addr() },
		"Redis":  func(t *testing.T) string { return testenv.Redis(t) },
	} {
		t.Run(name, func(t *testing.T) {
			b := benchOn(t, start(t), "return 1")
			require.NoError(t, b.rdb.FlushAll(t.Context()).Err())
			require.NoError(t, os.WriteFile("setup.lua", []byte(fill), 0o600))
			b.config.Setup, b.config.Keys = "setup.lua", []Key{{Text: "a"}, {Text: "b"}, {Text: "c"}, {Text: "d"}}
			j := b.load()
			for seed := range uint64(*randomScripts) {
				r := rand.New(rand.NewPCG(seed, 1))
				kind := pick(r, kinds)
				source := randomScript(r, kind, kinds)
				require.NoError(t, os.WriteFile("my.lua", []byte(source), 0o600))
				var err error
				j.main, err = readProgram("my.lua", "")
				require.NoError(t, err, source)
				require.NoError(t, j.main.install(t.Context(), b.rdb))
				clear(j.lessons.fallible)

				trial := j.newTrial(b.rdb, 2)
				trial.first.args = []string{kind, pick(r, []string{"1", "5", "14", "14"})}
				where := fmt.Sprintf("seed %d, %v:\n%s", seed, trial.first.args, source)
				loop, err := trial.playLoop(t.Context())
				require.NoError(t, err, where)
				trial.inputs = trial.inputs[:len(loop.results)]
				script, err := trial.play(t.Context(), nil)
				require.NoError(t, err, where)
				for i, want := range script.results {
					got := loop.results[i].reply
					require.True(t, want.reply.Matches(got), "call %d of %s\nscript: %s\nloop:   %s", i+1, where, want.reply, got)
				}
				require.Empty(t, script.data.difference(loop.data, time.Minute), where)
			}
		})
	}
}

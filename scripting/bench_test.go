package scripting

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine"
)

const incrementScript = `local n = tonumber(redis.call('GET', KEYS[1]) or '0') + 1
redis.call('SET', KEYS[1], n)
return n`

// evalSHA loads a script and gives the request that runs it.
func (r *rig) evalSHA(source string, args ...string) [][]byte {
	r.must("SCRIPT", "LOAD", source)
	return request(append([]string{"EVALSHA", r.manager.scripts.bySource[source].name}, args...)...)
}

func TestASmallScriptHardlyAllocates(t *testing.T) {
	r := newRig(t, engine.Options{})
	args := r.evalSHA(incrementScript, "1", "counter")
	require.LessOrEqual(t, testing.AllocsPerRun(1000, func() { _ = r.try(args) }), 1.0)
}

func BenchmarkEvalSHA(b *testing.B) {
	for _, w := range []struct {
		name, source string
		args         []string
	}{
		{"empty", "return 1", []string{"0"}},
		{"increment", incrementScript, []string{"1", "c:12345"}},
		{"status", "return redis.call('SET', KEYS[1], ARGV[1])", []string{"1", "k:12345", "value"}},
		{"zpop", `redis.call('ZADD', KEYS[1], ARGV[1], ARGV[2], ARGV[1], ARGV[2] .. 'b')
local first = redis.call('ZRANGE', KEYS[1], 0, 0)[1]
redis.call('ZREM', KEYS[1], first)
return first`, []string{"1", "z:1", "12345", "m:12345"}},
		{"bucket", `local rate, burst, now = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local state = redis.call('HMGET', KEYS[1], 'tokens', 'at')
local tokens, at = tonumber(state[1]) or burst, tonumber(state[2]) or now
tokens = math.min(burst, tokens + math.max(0, now - at + 1) * rate / 1000)
local allowed = 0
if tokens >= 1 then tokens, allowed = tokens - 1, 1 end
redis.call('HSET', KEYS[1], 'tokens', tokens, 'at', now)
redis.call('PEXPIRE', KEYS[1], 60000)
return {allowed, math.floor(tokens)}`, []string{"1", "b:1234", "7", "20", "1700000012345"}},
		{"json", `local doc = cjson.decode(redis.call('GET', KEYS[1]) or ARGV[1])
doc.visits = doc.visits + 1
doc.tags[1] = string.format('t%d', doc.visits % 7)
redis.call('SET', KEYS[1], cjson.encode(doc))
return doc.visits`, []string{"1", "j:1234", `{"id":4711,"name":"sample","visits":0,"tags":["a","b","c"],"geo":{"lat":48.2,"lon":16.37}}`}},
	} {
		b.Run(w.name, func(b *testing.B) {
			r := newRig(b, engine.Options{})
			args := r.evalSHA(w.source, w.args...)
			b.ReportAllocs()
			for b.Loop() {
				if err := r.try(args); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

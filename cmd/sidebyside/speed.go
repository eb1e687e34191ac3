//go:build linux

package main

import (
	"crypto/sha1"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	keyCount = 100_000
	value    = "abcdefghijklmnopqrstuvwxyz012345"

	get   template = "GET k:#"
	set   template = "SET k:# " + value
	multi template = "MULTI; INCR c:#; HSET h:#%10000 f:#%8 " + value + "; ZADD z:#%100 # m:#; EXEC"

	incrScript = `local count = tonumber(redis.call('GET', KEYS[1]) or '0') + 1
		redis.call('SET', KEYS[1], count)
		return count`
	zpopScript = `redis.call('ZADD', KEYS[1], ARGV[1], ARGV[2], ARGV[1], ARGV[2] .. '+')
		local lowest = redis.call('ZRANGE', KEYS[1], 0, 0)[1]
		redis.call('ZREM', KEYS[1], lowest)
		return lowest`
	bucketScript = `local now = tonumber(ARGV[1])
		local bucket = redis.call('HMGET', KEYS[1], 'level', 'time')
		local level = math.min(20, (tonumber(bucket[1]) or 20) + math.max(0, now - (tonumber(bucket[2]) or now)) * 0.007)
		local taken = level >= 1 and 1 or 0
		redis.call('HSET', KEYS[1], 'level', level - taken, 'time', now)
		redis.call('PEXPIRE', KEYS[1], 60000)
		return {taken, math.floor(level)}`
	jsonScript = `local order = cjson.decode(redis.call('GET', KEYS[1]) or ARGV[1])
		order.edits = order.edits + 1
		order.items[1] = string.format('sku%d', order.edits % 9)
		redis.call('SET', KEYS[1], cjson.encode(order))
		return order.edits`
	loopScript = `local squares, total = {}, 0
		for i = 1, tonumber(ARGV[1]) do squares[i] = i * i % 23 end
		for _, n in ipairs(squares) do if n > 5 then total = total + n end end
		return total`
	// plainScript calls no command: it has recursion, closures, records, string keys and a sort.
	plainScript = `local function ways(n) if n < 3 then return n end return ways(n - 1) + ways(n - 2) end
		local function tally() local sum = 0 return function(n) sum = sum + n return sum end end
		local orders, byBuyer = {}, {}
		for i = 1, tonumber(ARGV[1]) do orders[i] = {buyer = 'customer:' .. i % 7, price = i * 37 % 101 / 4} end
		table.sort(orders, function(a, b) return a.price < b.price end)
		for _, order in ipairs(orders) do
			byBuyer[order.buyer] = byBuyer[order.buyer] or tally()
			byBuyer[order.buyer](order.price)
		end
		local most = 0
		for _, spent in pairs(byBuyer) do most = math.max(most, spent(0)) end
		return math.floor(most) + ways(10)`
)

// libraryScript is built as job queues build theirs: from dozens of included functions, of which a call uses a few.
func libraryScript() string {
	script := "local call, prefix = redis.call, KEYS[1] .. ':' local function key0(name) return prefix .. name end\n"
	for i := 1; i <= 40; i++ {
		script += fmt.Sprintf("local function key%d(name) if call('EXISTS', key%d(name)) == 0 then return prefix .. name end end\n", i, i-1)
	}
	return script + `local options = cjson.decode(ARGV[2])
		local id = call('INCR', key0('id')) % 100
		call('HSET', key0('job:' .. id), 'data', ARGV[1], 'attempts', options.attempts, 'priority', options.priority)
		if key1('paused') then call('ZADD', key0('waiting'), options.priority * 2^32 + id, id) end
		call('XADD', key0('events'), 'MAXLEN', 100, '*', 'event', 'added', 'job', id)
		return id`
}

// A workload is a row of the speed table.
type workload struct {
	name string
	// begin gives each connection its conversation.
	begin func() conversation
	// setUp runs for each number below setUpCount before the load.
	setUp      template
	setUpCount int
	args       []string
}

func scripted(name string, depth int, script, args string) workload {
	call := template(fmt.Sprintf("EVALSHA %x %s", sha1.Sum([]byte(strings.Join(strings.Fields(script), " "))), args))
	load := template("SCRIPT LOAD " + strings.Join(strings.Fields(script), "~"))
	return workload{name: name, begin: pipelined(call, depth, keyCount), setUp: load, setUpCount: 1}
}

func workloads() []workload {
	return []workload{
		{name: "get-p1", begin: pipelined(get, 1, keyCount), setUp: set, setUpCount: keyCount},
		{name: "get-p16", begin: pipelined(get, 16, keyCount), setUp: set, setUpCount: keyCount},
		{name: "set-p16", begin: pipelined(set, 16, keyCount)},
		{name: "multi-p1", begin: pipelined(multi, 1, keyCount)},
		{name: "multi-p16", begin: pipelined(multi, 16, keyCount)},
		{name: "watch-spread", begin: optimistic(10_000)},
		{name: "watch-hot", begin: optimistic(1)},
		scripted("eval-incr-p1", 1, incrScript, "1 c:#"),
		scripted("eval-incr-p16", 16, incrScript, "1 c:#"),
		scripted("eval-zpop-p16", 16, zpopScript, "1 z:#%100 # m:#"),
		scripted("eval-bucket-p16", 16, bucketScript, "1 b:#%10000 17000000#"),
		scripted("eval-json-p16", 16, jsonScript, `1 j:#%10000 {"id":31337,"buyer":"ann","edits":0,"items":["x","y","z"],"to":{"lat":52.5,"lon":13.41}}`),
		scripted("eval-loop-p16", 16, loopScript, "0 200"),
		scripted("eval-plain-p16", 16, plainScript, "0 50"),
		scripted("eval-library-p16", 16, libraryScript(), "1 q:#%100 "+value+` {"attempts":3,"priority":2}`),
		{name: "multi-fsync-p1", begin: pipelined(multi, 1, keyCount), args: []string{"--appendonly", "yes", "--appendfsync", "always"}},
	}
}

func (b *bench) speed() error {
	fmt.Println("| workload | Tandem ops/s | Redis ops/s | ratio | Tandem p99 ms | Redis p99 ms |\n|---|--:|--:|--:|--:|--:|")
	for _, w := range workloads() {
		if !b.only.MatchString(w.name) {
			continue
		}
		err := b.with(b.programs[0], w.args, func(tandem *subject) error {
			return b.with(b.programs[1], w.args, func(redis *subject) error { return b.alternate(w, [2]*subject{tandem, redis}) })
		})
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
	}
	return nil
}

// alternate prints medians of rounds that the servers take in turn, so that a slow
// spell of the machine falls on both. The first round only warms up.
func (b *bench) alternate(w workload, servers [2]*subject) error {
	var rates, p99s [2][]float64
	var ratios []float64
	for _, s := range servers {
		if err := s.fill(w.setUpCount, w.setUp); err != nil {
			return err
		}
	}
	for round := range 1 + b.rounds {
		for i, s := range servers {
			result, err := s.drive(connections, w.begin, b.span)
			if err != nil {
				return err
			}
			rates[i], p99s[i] = append(rates[i], result.perSecond), append(p99s[i], milliseconds(result.p99))
		}
		ratios = append(ratios, rates[0][round]/rates[1][round])
	}
	fmt.Printf("| %s | %.0f | %.0f | %.2f | %.2f | %.2f |\n", w.name,
		median(rates[0][1:]), median(rates[1][1:]), median(ratios[1:]), median(p99s[0][1:]), median(p99s[1][1:]))
	return nil
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }

package conformance

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

var (
	sequences    = flag.Int("sequences", 30, "random command sequences to compare with redis-server")
	sequenceSeed = flag.Uint64("sequence-seed", 1, "seed of the first sequence")
)

const stepsPerSequence = 300

// A move is one request of a sequence, on the acting connection (0) or the watching one (1).
type move struct {
	conn int
	randomCommand
	// queued holds, for an EXEC, the commands whose replies it returns.
	queued []randomCommand
}

func fixed(conn int, args ...string) move {
	return move{conn: conn, randomCommand: randomCommand{args: args}}
}

// step returns a command that is sent bare, in a transaction or through a script, or a move of the watcher.
func (g *commandGenerator) step() []move {
	switch n := g.IntN(100); {
	case n < 50:
		return []move{{randomCommand: g.command(templates)}}
	case n < 70:
		return []move{{randomCommand: g.scripted()}}
	case n < 80:
		return g.transaction()
	case n < 99:
		return []move{fixed(1, "MULTI"), fixed(1, "EXEC"), fixed(1, "SELECT", g.pick("0", "0", "1")), fixed(1, "WATCH", g.fill("$key"), g.fill("$key"))}
	}
	return []move{fixed(0, strings.Fields(g.pick("SWAPDB 0 1", "SWAPDB 0 1", "FLUSHDB"))...)}
}

func (g *commandGenerator) scripted() randomCommand {
	c := g.command(templates)
	script := g.pick("", "redis.setresp(3) ") + "return redis." + g.pick("call", "pcall") + "(unpack(ARGV))"
	c.args = append([]string{"EVAL", script, "0"}, c.args...)
	return c
}

func (g *commandGenerator) transaction() []move {
	moves, exec := []move{fixed(0, "MULTI")}, fixed(0, "EXEC")
	for range g.IntN(5) {
		c := g.command(g.pick(templates, templates, templates, blockingTemplates))
		if g.oneIn(6) {
			c = g.scripted()
		}
		moves, exec.queued = append(moves, move{randomCommand: c}), append(exec.queued, c)
	}
	if g.oneIn(10) {
		exec = fixed(0, "DISCARD")
	}
	return append(moves, exec)
}

// dumpScript returns everything in the selected database, in a fixed order.
const dumpScript = `
local reads = {
	string = {'GET'}, hash = {'HGETALL'}, list = {'LRANGE', 0, -1}, set = {'SMEMBERS'},
	zset = {'ZRANGE', 0, -1, 'WITHSCORES'}, stream = {'XRANGE', '-', '+'},
}
local keys, all = redis.call('KEYS', '*'), {}
table.sort(keys)
for i, key in ipairs(keys) do
	local kind = redis.call('TYPE', key).ok
	local value = redis.call(reads[kind][1], key, unpack(reads[kind], 2))
	if kind == 'set' then table.sort(value) end
	-- Redis 7.0 miscounts a group's reads, and has no consumer for a read that found nothing.
	local group = kind == 'stream' and redis.call('XINFO', 'GROUPS', key)[1]
	local groups = group and {group[2], group[8], redis.call('XPENDING', key, group[2])} or false
	all[i] = {key, kind, redis.call('PEXPIRETIME', key), value, groups}
end
return all`

func (m move) spell(reply testkit.Reply) string {
	if m.unordered {
		reply = reply.Sorted(1)
	}
	for i := range min(len(m.queued), len(reply.Elems)) {
		if m.queued[i].unordered {
			reply.Elems[i] = reply.Elems[i].Sorted(1)
		}
	}
	return reply.String()
}

func TestRandomSequencesAgreeWithRedis(t *testing.T) {
	redis, tandem := testkit.Redis(t), testkit.Tandem(t, nil)
	for seed := *sequenceSeed; seed < *sequenceSeed+uint64(*sequences); seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := &commandGenerator{Rand: rand.New(rand.NewPCG(seed, 0))}
			var moves []move
			for range stepsPerSequence {
				moves = append(moves, g.step()...)
			}
			for _, db := range []string{"0", "1"} {
				moves = append(moves, fixed(0, "SELECT", db), fixed(0, "EVAL", dumpScript, "0"))
			}
			protocol := fmt.Sprint(2 + seed%2)
			want, got := newStage(t, redis).perform(protocol, moves), newStage(t, tandem).perform(protocol, moves)
			for i, m := range moves {
				if want[i] != got[i] {
					t.Fatalf("RESP%s, after\n%s%q\nRedis:  %s\nTandem: %s", protocol, recount(moves[max(i-8, 0):i]), m.args, want[i], got[i])
				}
			}
		})
	}
}

// perform returns the reply to each move.
func (s *stage) perform(protocol string, moves []move) (replies []string) {
	s.client(0).Do("HELLO", protocol)
	s.client(1).Do("HELLO", protocol)
	for _, m := range moves {
		replies = append(replies, m.spell(s.client(m.conn).Do(m.args...)))
	}
	return replies
}

func recount(moves []move) string {
	var lines strings.Builder
	for _, m := range moves {
		fmt.Fprintf(&lines, "%d> %q\n", m.conn, m.args)
	}
	return lines.String()
}

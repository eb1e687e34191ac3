package conformance

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// batchScript runs the commands in ARGV, each behind its length. After each it also looks at all keys' names.
const batchScript = `
local function names()
	local scanned, cursor = {}, 0
	repeat
		local page = redis.call('SCAN', cursor, 'COUNT', 2)
		for _, key in ipairs(page[2]) do scanned[#scanned + 1] = key end
		cursor = page[1]
	until cursor == '0'
	local listed = redis.call('KEYS', '*')
	table.sort(scanned) table.sort(listed)
	return {redis.call('DBSIZE'), scanned, listed}
end
local replies, i = {}, 1
while ARGV[i] do
	local last = i + ARGV[i]
	replies[#replies + 1] = {redis.pcall(unpack(ARGV, i + 1, last)), names()}
	i = last + 1
end
return replies`

func TestPrivateCopiesAnswerAsTheRealKeysDo(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	c := testkit.Dial(t, addr)
	dump := func() (all string) {
		for _, db := range []string{"1", "0"} {
			c.Do("SELECT", db)
			all += c.Do("EVAL", dumpScript, "0").String()
		}
		return all
	}
	for seed := *sequenceSeed; seed < *sequenceSeed+uint64(*sequences); seed++ {
		g := &commandGenerator{Rand: rand.New(rand.NewPCG(seed, 0))}
		request, moves := []string{"EVAL", batchScript, "0"}, make([]move, 100)
		c.Want("FLUSHALL", "+OK")
		for range 2 * len(moves) {
			c.Do(g.command(templates).args...)
		}
		for i := range moves {
			if moves[i].randomCommand = g.command(templates); g.oneIn(30) {
				moves[i] = fixed(0, strings.Fields(g.pick("SWAPDB 0 1", "FLUSHDB", "SELECT 0", "SELECT 1"))...)
			}
			request = append(append(request, strconv.Itoa(len(moves[i].args))), moves[i].args...)
		}
		before := dump()
		debugged := testkit.Dial(t, addr)
		debugged.Want("SCRIPT DEBUG YES", "+OK")
		debugged.Do(request...)
		for output := ""; !strings.Contains(output, "<endsession>"); {
			output = debugged.Do("continue").String()
		}
		got := debugged.Read().Elems
		require.Equal(t, before, dump(), "seed %d", seed)
		want := c.Do(request...).Elems
		require.Len(t, got, len(moves))
		for i, m := range moves {
			require.Equal(t, m.spell(want[i].Elems[0]), m.spell(got[i].Elems[0]), "seed %d: %q", seed, m.args)
			require.Equal(t, want[i].Elems[1].String(), got[i].Elems[1].String(), "seed %d: after %q", seed, m.args)
		}
	}
}

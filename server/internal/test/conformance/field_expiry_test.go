package conformance

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

const (
	// fieldTemplates have replies that don't depend on the time.
	fieldTemplates = `
HSET $hash $word $val _|$word+$val
HSET $hash $word $val $word $int
HSET $hash $word 0123456789012345678901234567890123456789012345678901234567890123456789
HSETNX $hash $word $val
HINCRBY $hash $word $int
HDEL $hash $word
HPEXPIREAT $hash $future _|NX|XX|GT|LT FIELDS 1+$word|3+$word+$word+$word
HPEXPIREAT $hash $future FIELDS 2 $word $word
HEXPIREAT $hash 0|9000000000 _|NX|XX|GT|LT FIELDS 1 $word
HPERSIST $hash FIELDS 2 $word $word
HPEXPIRETIME|HEXPIRETIME $hash FIELDS 2 $word $word
HMGET $hash $word $word
HLEN $hash
~HGETALL $hash
PEXPIREAT $hash $future`
	// movingTemplates can crash Redis 7.4.1 or part it from its own replicas, once the fields expire.
	movingTemplates = `
COPY $hash $hash _|REPLACE|DB+1+REPLACE
RENAME $hash $hash`
	briefFieldTemplates = `
HPEXPIRE $hash 1|2|5 _|NX|LT FIELDS 1 $word`
	// ownFieldTemplates are for Tandem as the primary. Redis 7.4 lacks the first three, and loses the expiry in replicating the last.
	ownFieldTemplates = `
HSETEX $hash _|FNX|FXX _|KEEPTTL|PX+2|PXAT+$future|PXAT+1 FIELDS 2 $word $val $word $int
HGETEX $hash _|PERSIST|PX+2|PXAT+$future|EX+0 FIELDS 2 $word $word
HGETDEL $hash FIELDS 2 $word $word
HINCRBYFLOAT $hash $word 0.5`

	// hashesScript returns every field of every hash with its value and its expiry, or false while one is about to expire.
	hashesScript = `
local all = {}
for db = 0, 1 do
	redis.call('SELECT', db)
	for _, key in ipairs(redis.call('KEYS', '*')) do
		for _, field in ipairs(redis.call('HKEYS', key)) do
			local at = redis.call('HPEXPIRETIME', key, 'FIELDS', 1, field)[1]
			if at ~= -1 and at < 9e12 then return false end
			table.insert(all, table.concat({db, key, redis.call('PEXPIRETIME', key), field, redis.call('HGET', key, field), at}, ' '))
		end
	end
end
table.sort(all)
return all`
)

// dialPeer skips the test if the installed Redis is older than 7.4.
func dialPeer(t *testing.T, kind string) (*testkit.Client, string) {
	addr := startPeer(t, kind, testkit.Settings{})
	c := testkit.Dial(t, addr)
	if c.Do("HTTL", "h", "FIELDS", "1", "f").Kind == '-' {
		t.Skip("skipped: this redis-server has no expiry of fields")
	}
	return c, addr
}

// fieldMoves returns commands that are sent bare, in transactions and through scripts.
func (g *commandGenerator) fieldMoves(from string, n int) (moves []move) {
	for range n {
		c := g.command(from)
		switch g.IntN(10) {
		case 0:
			exec := fixed(0, "EXEC")
			exec.queued = []randomCommand{c}
			moves = append(moves, fixed(0, "MULTI"), move{randomCommand: c}, exec)
			continue
		case 1:
			c.args = append([]string{"EVAL", "return redis.pcall(unpack(ARGV))", "0"}, c.args...)
		}
		if moves = append(moves, move{randomCommand: c}); g.oneIn(100) {
			moves = append(moves, fixed(0, "SWAPDB", "0", "1"))
		}
	}
	return moves
}

func TestFieldExpiryAgreesWithRedis(t *testing.T) {
	redis, redisAddr := dialPeer(t, "Redis")
	tandem, tandemAddr := dialPeer(t, "Tandem")
	for seed := *sequenceSeed; seed < *sequenceSeed+uint64(*sequences); seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			g := &commandGenerator{Rand: rand.New(rand.NewPCG(seed, 0))}
			moves := append(g.fieldMoves(fieldTemplates+movingTemplates, stepsPerSequence), fixed(0, "EVAL", hashesScript, "0"), fixed(0, "DEBUG", "DIGEST"))
			want, got := newStage(t, redisAddr).perform("2", moves), newStage(t, tandemAddr).perform("2", moves)
			for i, m := range moves {
				require.Equal(t, want[i], got[i], "after\n%s%q", recount(moves[max(i-8, 0):i]), m.args)
			}
			for _, key := range redis.Do("KEYS", "*").Elems {
				ours, theirs := tandem.Do("DUMP", key.Text).Text, redis.Do("DUMP", key.Text).Text
				require.Equal(t, "OKOK", redis.Do("RESTORE", "crossed"+key.Text, "0", ours).Text+tandem.Do("RESTORE", "crossed"+key.Text, "0", theirs).Text)
			}
			require.Equal(t, redis.Do("EVAL", hashesScript, "0").String(), tandem.Do("EVAL", hashesScript, "0").String())
		})
	}
}

func TestReplicasEndWithThePrimarysFields(t *testing.T) {
	for i, kinds := range [][2]string{{"Tandem", "Tandem"}, {"Redis", "Tandem"}, {"Tandem", "Redis"}} {
		t.Run(kinds[0]+" to "+kinds[1], func(t *testing.T) {
			t.Parallel()
			primary, addr := dialPeer(t, kinds[0])
			replica, _ := dialPeer(t, kinds[1])
			from := fieldTemplates + briefFieldTemplates
			if kinds[0] == "Tandem" {
				from += movingTemplates + ownFieldTemplates
			}
			g := &commandGenerator{Rand: rand.New(rand.NewPCG(*sequenceSeed, uint64(i)))}
			for round := range *sequences / 3 {
				for _, m := range g.fieldMoves(from, 100) {
					primary.Do(m.args...)
				}
				if round%4 == 0 { // so that the next data comes in a snapshot
					replica.Want("REPLICAOF NO ONE", "+OK")
					replica.Follow(addr)
				}
				var want testkit.Reply
				testkit.Await(t, "the brief fields are gone", func() bool {
					want = primary.Do("EVAL", hashesScript, "0")
					return want.Kind == '*'
				})
				replica.AwaitSync(primary)
				require.Equal(t, want.String(), replica.Do("EVAL", hashesScript, "0").String(), "round %d", round)
			}
			require.Equal(t, "0", replica.Info("unexpected_error_replies"))
		})
	}
}

func TestAFieldsExpiryReachesEveryListener(t *testing.T) {
	addr, sleep := startTandem(t, testkit.Settings{"notify-keyspace-events": "Kgh"})
	c, listener := testkit.Dial(t, addr), testkit.Dial(t, addr)
	c.Want("HSETEX h EX 1 FIELDS 2 a 1 b 2", ":1")
	listener.Do("HELLO", "3")
	listener.Want("CLIENT TRACKING ON", "+OK")
	listener.Want("HGET h a", `"1"`)
	listener.Do("SUBSCRIBE", "__keyspace@0__:h")
	sleep(2 * time.Second) // no command follows, so this is the sweep's work
	heard := listener.Read().String() + listener.Read().String() + listener.Read().String()
	require.Regexp(t, `"hexpired".*"del"`, heard)
	require.Contains(t, heard, `"invalidate" ["h"]`)
}

func TestAWatchBreaksOnlyForAFieldThatItCouldSee(t *testing.T) {
	addr, sleep := startTandem(t, testkit.Settings{"enable-debug-command": "yes"})
	c := testkit.Dial(t, addr)
	exec := func(want string) {
		t.Helper()
		c.Want("MULTI", "+OK")
		require.Equal(t, want, c.Do("EXEC").Raw)
	}
	c.Want("DEBUG SET-ACTIVE-EXPIRE 0", "+OK")
	c.Want("HSETEX h EX 1 FIELDS 1 first 1", ":1")
	c.Want("HSETEX h EX 9 FIELDS 1 second 2", ":1")
	c.Want("WATCH h", "+OK")
	sleep(2 * time.Second)
	exec("*-1\r\n")

	c.Want("WATCH h", "+OK")
	c.Want("HEXISTS h first", ":0")
	exec("*0\r\n")

	c.Want("CONFIG SET classic-transactions yes", "+OK")
	c.Want("WATCH h", "+OK")
	sleep(9 * time.Second)
	c.Want("HEXISTS h second", ":0")
	exec("*0\r\n")
}

func TestOptionsOfTheFieldCommandsSinceRedis8(t *testing.T) {
	addr, _ := startTandem(t, nil)
	c := testkit.Dial(t, addr)
	for _, step := range [][2]string{
		{"HSETEX h XX FIELDS 1 a 1", ":0"},
		{"HSETEX h FXX FIELDS 1 a 1", ":0"},
		{"EXISTS h", ":0"},
		{"HSETEX h FIELDS 2 a 1 fields 2 NX EX 100", ":1"},
		{"HSETEX h NX FIELDS 1 c 1", ":0"},
		{"HSETEX h FNX FIELDS 2 c 1 a 1", ":0"},
		{"HSETEX h KEEPTTL FIELDS 2 a 3 c 4", ":1"},
		{"HSETEX h FXX FIELDS 1 fields 5", ":1"},
		{"HTTL h FIELDS 3 a fields c", "[:100 :-1 :-1]"},
		{"HGETEX h FIELDS 1 c EX 50", `["4"]`},
		{"HGETEX h PERSIST FIELDS 1 a", `["3"]`},
		{"HTTL h FIELDS 2 a c", "[:-1 :50]"},
		{"HGETEX h PXAT 1 FIELDS 1 c", `["4"]`},
		{"HGETDEL h FIELDS 2 a fields", `["3" "5"]`},
		{"EXISTS h", ":0"},

		{"HSETEX h FNX FXX FIELDS 1 a 1", "-ERR Only one of FXX or FNX arguments can be specified"},
		{"HSETEX h EX 1 KEEPTTL FIELDS 1 a 1", "-ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified"},
		{"HSETEX h PERSIST FIELDS 1 a 1", "-ERR unknown argument: PERSIST"},
		{"HSETEX h FIELDS 2 a 1 b", "-ERR wrong number of arguments for 'hsetex' command"},
		{"HSETEX h FIELDS 0 a 1", "-ERR invalid number of fields"},
		{"HSETEX h FIELDS 1 a 1 EX", "-ERR missing expire time"},
		{"HGETEX h PERSIST EX 1 FIELDS 1 a", "-ERR Only one of EX, PX, EXAT, PXAT or PERSIST arguments can be specified"},
		{"HGETEX h PX -1 FIELDS 1 a", "-ERR invalid expire time, must be >= 0"},
		{"HGETDEL h FIELDS 2 a", "-ERR The `numfields` parameter must match the number of arguments"},

		{"ACL SETUSER writer on nopass +@hash %W~*", "+OK"},
		{"ACL DRYRUN writer HSETEX h FIELDS 1 a 1", "+OK"},
		{"ACL DRYRUN writer HGETDEL h FIELDS 1 a", `"This user has no permissions to access the 'h' key"`},
	} {
		c.Want(step[0], step[1])
	}
}

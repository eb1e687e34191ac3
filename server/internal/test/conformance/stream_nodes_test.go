package conformance

import (
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

// A trim with ~ removes whole nodes, so its reply shows where each node ends.
func TestStreamNodesEndWhereRedisEndsThem(t *testing.T) {
	redis, tandem := testkit.Dial(t, testkit.Redis(t)), testkit.Dial(t, testkit.Tandem(t, nil))
	both := func(args ...string) {
		t.Helper()
		require.Equal(t, redis.Do(args...).String(), tandem.Do(args...).String(), "%.40q", args)
	}
	random := rand.New(rand.NewPCG(1, 1))
	value := func(longest int) string {
		if random.IntN(2) == 0 {
			return strconv.FormatInt(int64(random.Uint64())>>random.IntN(64), 10)
		}
		return strings.Repeat("x", random.IntN(longest))
	}
	for _, limits := range [][2]string{{"100", "4096"}, {"0", "300"}, {"7", "0"}, {"0", "20000"}} {
		both("CONFIG", "SET", "stream-node-max-entries", limits[0], "stream-node-max-bytes", limits[1])
		both("DEL", "s")
		var ms uint64
		for i := range 1200 {
			ms += 1 + random.Uint64N(1<<random.IntN(40))
			id := strconv.FormatUint(ms, 10) + "-" + strconv.Itoa(random.IntN(200))
			longest := []int{5, 40, 200, 6000}[i/300]
			both("XADD", "s", id, "a", value(longest), []string{"b", "b", "12"}[random.IntN(3)], value(longest))
			if random.IntN(10) == 0 {
				both("XDEL", "s", id)
			}
		}
		for length := 1200; length >= 0; length -= 3 {
			both("XTRIM", "s", "MAXLEN", "~", strconv.Itoa(length))
		}
	}
}

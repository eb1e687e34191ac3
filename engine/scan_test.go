package engine

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestScanReturnsWhatStaysAcrossResizes(t *testing.T) {
	const staying, passing = 300, 3000
	for _, kind := range []struct{ scan, add, remove string }{
		{"SCAN", "SET %s v", "DEL %s"},
		{"HSCAN k", "HSET k %s " + strings.Repeat("v", 70), "HDEL k %s"},
		{"SSCAN k", "SADD k %s", "SREM k %s"},
		{"ZSCAN k", "ZADD k 1 %s", "ZREM k %s"},
	} {
		r := newRig(t)
		r.Attach(ToLog, nil)
		each := func(command, prefix string, n int) {
			for i := range n {
				r.do(fmt.Sprintf(command, fmt.Sprint(prefix, i)))
			}
		}
		each(kind.add, "stays:", staying)
		seen, cursor, step := map[string]int{}, "0", 0
		for ; step == 0 || cursor != "0"; step++ {
			reply := strings.Fields(r.do(kind.scan + " " + cursor))
			cursor = reply[1]
			for _, name := range reply[3:] {
				seen[name]++
			}
			switch step {
			case 3:
				each(kind.add, "passes:", passing)
			case 100:
				each(kind.remove, "passes:", passing)
			}
		}
		require.Greater(t, step, 100, "the walk must outlast both resizes")
		for i := range staying {
			require.Equal(t, 1, seen[fmt.Sprint("stays:", i)], kind.scan)
		}
	}
}

func TestScanDeletesTheExpiredKeysThatItMeets(t *testing.T) {
	r := newRig(t)
	r.replay("SET gone v PX 10; SET kept v")
	r.advance(time.Second)
	r.wantEffects("SCAN 0", "DEL gone")
	require.Equal(t, "*2 0 *1 kept", r.do("SCAN 0"))
}

package server_test

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestACacheStaysWithinMaxmemory(t *testing.T) {
	const limit, writes = 200_000, 500
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"maxmemory": strconv.Itoa(limit), "maxmemory-policy": "allkeys-lru"}))
	for i := range writes {
		require.Equal(t, "OK", c.Do("SET", fmt.Sprint(i), strings.Repeat("v", 1000)).Text)
	}
	testkit.Await(t, "the data fits", func() bool { return testkit.InfoNumber(t, c, "used_memory") <= limit })
	require.Greater(t, testkit.InfoNumber(t, c, "used_memory"), limit*9/10)
	require.Greater(t, testkit.InfoNumber(t, c, "used_memory_peak"), limit)
	c.Want("DBSIZE", fmt.Sprint(":", writes-testkit.InfoNumber(t, c, "evicted_keys")))
}

func TestEvictionNeedsNoTraffic(t *testing.T) {
	addr := testkit.Tandem(t, testkit.Settings{"maxmemory-policy": "allkeys-random", "notify-keyspace-events": "Ee"})
	c, listener := testkit.Dial(t, addr), testkit.Dial(t, addr)
	listener.Do("SUBSCRIBE", "__keyevent@0__:evicted")
	c.Want("SET k v", "+OK")
	c.Want("CONFIG SET maxmemory 1", "+OK")
	require.Equal(t, `["message" "__keyevent@0__:evicted" "k"]`, listener.Read().String())
}

func TestAnEvictionBreaksAWatch(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"maxmemory-policy": "volatile-lru"}))
	c.Want("SET k v EX 100", "+OK")
	c.Want("WATCH k", "+OK")
	c.Want("CONFIG SET maxmemory 1", "+OK")
	c.Want("CONFIG SET maxmemory 0", "+OK")
	c.Want("MULTI", "+OK")
	c.Want("EXEC", "nil-array")
	why := c.Do("TXN", "WHY")
	require.Equal(t, []string{"eviction", "k"}, []string{why.Field("cause").Text, why.Field("key").Text}, why)
}

func TestNothingIsEvictedInTheMiddleOfAUnit(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"maxmemory": "100kb", "maxmemory-policy": "allkeys-lru"}))
	c.Want("MULTI", "+OK")
	c.Want("SETRANGE big 999999 x", "+QUEUED")
	c.Want("SET small v", "+QUEUED")
	c.Want("EXISTS big small", "+QUEUED")
	c.Want("EXEC", "[:1000000 +OK :2]")
	c.Want("EXISTS big", ":0")
	c.Want(`EVAL "redis.call('SETRANGE', 'big', 999999, 'x') redis.call('SET', 'small', 'v') return redis.call('EXISTS', 'big', 'small')" 0`, ":2")
	c.Want("EXISTS big", ":0")
}

func TestNothingIsEvictedWhileWritesArePaused(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, testkit.Settings{"maxmemory-policy": "allkeys-lru"}))
	c.Want("SET k v", "+OK")
	c.Want("CLIENT PAUSE 100000 WRITE", "+OK")
	c.Want("CONFIG SET maxmemory 1", "+OK")
	c.Want("GET k", `"v"`)
	c.Want("CLIENT UNPAUSE", "+OK")
	c.Want("GET k", "nil")
}

package server_test

import (
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/test/testkit"
)

func TestInfoNamesEachFieldOnce(t *testing.T) {
	seen := map[string]bool{}
	for line := range strings.Lines(testkit.Dial(t, testkit.Tandem(t, nil)).Do("INFO", "everything").Text) {
		if name, _, isField := strings.Cut(line, ":"); isField {
			require.False(t, seen[name], name)
			seen[name] = true
		}
	}
	require.True(t, seen["used_cpu_user"] && seen["used_memory_rss"])
}

func TestInfoMeasuresClients(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		addr := testkit.Tandem(t, settings)
		c, slow := testkit.Dial(t, addr), testkit.Dial(t, addr)
		require.Equal(t, settings["transport"], c.Info("multiplexing_api"))
		slow.Write(testkit.Encode("SET", "k", strings.Repeat("v", 9000))[:5000])
		c.AwaitInfo("client_recent_max_input_buffer", "5000")
		require.GreaterOrEqual(t, testkit.InfoNumber(t, c, "mem_clients_normal"), 5000)
	})
}

func TestAnUnblockWithAnErrorCountsAsAFailure(t *testing.T) {
	addr := testkit.Tandem(t, nil)
	c, waiter := testkit.Dial(t, addr), testkit.Dial(t, addr)
	id := waiter.Do("CLIENT", "ID").Text
	waiter.Send("BLPOP", "l", "0")
	c.AwaitInfo("blocked_clients", "1")
	c.Want("CLIENT UNBLOCK "+id+" ERROR", ":1")
	require.Equal(t, "count=1", c.Info("errorstat_UNBLOCKED"))
	require.Contains(t, c.Info("cmdstat_blpop"), "failed_calls=1")
}

func TestMemoryIsSplitIntoDataAndOverhead(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	number := func(field string) int { return testkit.InfoNumber(t, c, field) }
	require.Zero(t, number("used_memory_dataset"))
	require.Equal(t, number("used_memory"), number("used_memory_startup"))

	c.Want("SELECT 3", "+OK")
	c.Do("SET", "k", strings.Repeat("v", 100_000), "EX", "1000")
	c.Do("SCRIPT", "LOAD", "return 1")
	require.InEpsilon(t, 100_000, number("used_memory_dataset"), 0.1)
	require.Equal(t, number("used_memory"), number("used_memory_dataset")+number("used_memory_overhead"))

	stats := c.Do("MEMORY", "STATS")
	require.Equal(t, c.Info("used_memory_dataset"), stats.Field("dataset.bytes").Text)
	require.Equal(t, "1", stats.Field("keys.count").Text)
	overhead := number("used_memory_startup")
	for _, table := range []string{"main", "expires"} {
		bytes, _ := strconv.Atoi(stats.Field("db.3").Field("overhead.hashtable." + table).Text)
		require.Positive(t, bytes)
		overhead += bytes
	}
	require.Equal(t, number("used_memory_overhead"), overhead)
	for _, name := range strings.Fields("peak.allocated clients.normal lua.caches keys.bytes-per-key dataset.percentage allocator.resident") {
		require.NotEqual(t, "0", stats.Field(name).Text, name)
	}
}

func TestInfoCountsReadsAndWrites(t *testing.T) {
	testkit.EachTransport(t, func(t *testing.T, settings testkit.Settings) {
		c := testkit.Dial(t, testkit.Tandem(t, settings))
		c.Write("PING\r\nPING\r\nPING\r\n")
		testkit.WantNext(t, c, "+PONG", "+PONG", "+PONG")
		require.Equal(t, "1", c.Info("total_reads_processed"))
		require.Equal(t, "2", c.Info("total_writes_processed"))
	})
}

func TestTheVersionIsTheSameEverywhere(t *testing.T) {
	c := testkit.Dial(t, testkit.Tandem(t, nil))
	require.Equal(t, "7.4.1", c.Info("redis_version"))
	require.Equal(t, "7.4.1", c.Do("HELLO").Field("version").Text)
	c.Want(`EVAL "return {redis.REDIS_VERSION, bit.tohex(redis.REDIS_VERSION_NUM)}" 0`, `["7.4.1" "00070401"]`)
}

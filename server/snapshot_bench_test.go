package server_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/internal/testkit"
)

// BenchmarkBackgroundSavePause times each write of a client that overwrites random keys while
// a million are saved. It then goes on for as long without a save, to show the machine's own noise.
func BenchmarkBackgroundSavePause(b *testing.B) {
	const keys, batch = 1_000_000, 1000
	c := testkit.Dial(b, testkit.Tandem(b, testkit.Settings{"dir": b.TempDir()}))
	value := func() string { return fmt.Sprintf("%x:%s", rand.Uint64(), strings.Repeat("v", 48)) }
	for start := 0; start < keys; start += batch {
		args := []string{"MSET"}
		for i := range batch {
			args = append(args, fmt.Sprint("key:", start+i), value())
		}
		require.Equal(b, "+OK", c.Do(args...).String())
	}
	timed := func(waits *[]time.Duration, args ...string) testkit.Reply {
		started := time.Now()
		reply := c.Do(args...)
		*waits = append(*waits, time.Since(started))
		return reply
	}
	write := func(waits *[]time.Duration) {
		for range 100 {
			timed(waits, "SET", fmt.Sprint("key:", rand.IntN(keys)), value())
		}
	}
	var during, without []time.Duration
	for b.Loop() {
		require.Equal(b, "+Background saving started", timed(&during, "BGSAVE").String())
		for strings.Contains(timed(&during, "INFO", "persistence").Text, "rdb_bgsave_in_progress:1") {
			write(&during)
		}
	}
	require.Equal(b, "ok", c.Info("rdb_last_bgsave_status"))
	for started := time.Now(); time.Since(started) < b.Elapsed(); {
		write(&without)
	}
	slices.Sort(during)
	millis := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
	b.ReportMetric(millis(slices.Max(during)), "longest-ms")
	b.ReportMetric(millis(during[len(during)*99/100]), "p99-ms")
	b.ReportMetric(millis(slices.Max(without)), "longest-without-save-ms")
	b.ReportMetric(float64(len(during))/float64(b.N), "writes/op")
}

package main

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// BenchmarkBackgroundSavePause times each write of a client that overwrites random keys while
// a million are saved. It then goes on for as long without a save, to show the machine's own noise.
// The server is a process of its own, so that the client doesn't share its scheduler and collector.
func BenchmarkBackgroundSavePause(b *testing.B) {
	const keys, batch = 1_000_000, 1000
	ctx, client := b.Context(), serveProgram(b, "--save", "").client
	value := func() string { return fmt.Sprintf("%x:%s", rand.Uint64(), strings.Repeat("v", 48)) }
	for start := 0; start < keys; start += batch {
		var pairs []string
		for i := range batch {
			pairs = append(pairs, fmt.Sprint("key:", start+i), value())
		}
		require.NoError(b, client.MSet(ctx, pairs).Err())
	}
	timed := func(waits *[]time.Duration, request func() (string, error)) string {
		started := time.Now()
		reply, err := request()
		*waits = append(*waits, time.Since(started))
		require.NoError(b, err)
		return reply
	}
	info := func() (string, error) { return client.Info(ctx, "persistence").Result() }
	write := func(waits *[]time.Duration) {
		for range 100 {
			timed(waits, func() (string, error) {
				return client.Set(ctx, fmt.Sprint("key:", rand.IntN(keys)), value(), 0).Result()
			})
		}
	}
	var during, without []time.Duration
	for b.Loop() {
		timed(&during, func() (string, error) { return client.BgSave(ctx).Result() })
		for strings.Contains(timed(&during, info), "rdb_bgsave_in_progress:1") {
			write(&during)
		}
	}
	require.Contains(b, timed(&without, info), "rdb_last_bgsave_status:ok")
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

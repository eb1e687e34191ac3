package main

import (
	"strings"
	"sync"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/server/servertest"
)

func startCluster(t *testing.T) (cluster *redis.ClusterClient, shards []*redis.Client) {
	var addrs []string
	for range 3 {
		shard := redis.NewClient(&redis.Options{Addr: servertest.Start(t).Addr()})
		t.Cleanup(func() { shard.Close() })
		addrs, shards = append(addrs, shard.Options().Addr), append(shards, shard)
	}
	cluster = connect(addrs)
	t.Cleanup(func() { cluster.Close() })
	return cluster, shards
}

func TestTheProgram(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), &out))
	assert.Equal(t, len(owners()), strings.Count(out.String(), " has [65 35] on "), out.String())
}

func TestLoopsAndScriptsRaceOnEveryShard(t *testing.T) {
	cluster, shards := startCluster(t)
	ctx := t.Context()
	var savers sync.WaitGroup
	for _, owner := range owners() {
		checking, savings := accounts(owner)
		require.NoError(t, cluster.Set(ctx, checking, 50, 0).Err())
		for range 2 {
			savers.Go(func() {
				for range 15 {
					assert.NoError(t, saveByWatch(ctx, cluster, checking, savings, 1))
					assert.NoError(t, saveByScript(ctx, cluster, checking, savings, 1))
				}
			})
		}
	}
	savers.Wait()
	for _, owner := range owners() {
		checking, savings := accounts(owner)
		assert.Equal(t, []any{"0", "50"}, cluster.MGet(ctx, checking, savings).Val())
	}
	var keys int64
	for _, shard := range shards {
		assert.Positive(t, shard.DBSize(ctx).Val())
		keys += shard.DBSize(ctx).Val()
	}
	assert.EqualValues(t, 2*len(owners()), keys)
}

func TestKeysOfTwoShards(t *testing.T) {
	cluster, _ := startCluster(t)
	ctx, here, there := t.Context(), "{a}k", "{b}k"
	require.NoError(t, cluster.Set(ctx, here, 100, 0).Err())
	require.ErrorContains(t, saveByWatch(ctx, cluster, here, there, 1), "same slot")
	_, err := cluster.TxPipelined(ctx, func(multi redis.Pipeliner) error {
		multi.Decr(ctx, here)
		multi.Incr(ctx, there)
		return nil
	})
	require.ErrorIs(t, err, redis.ErrCrossSlot)
	require.Equal(t, "100", cluster.Get(ctx, here).Val())

	// Nobody checks a script's keys, so the second is written where no client will look for it.
	require.NoError(t, saveByScript(ctx, cluster, here, there, 30))
	assert.Equal(t, "70", cluster.Get(ctx, here).Val())
	assert.ErrorIs(t, cluster.Get(ctx, there).Err(), redis.Nil)
}

func TestRingCommitsHalfATransaction(t *testing.T) {
	// The second server refuses writes, which aborts any transaction that has one.
	ring := redis.NewRing(&redis.RingOptions{Addrs: map[string]string{
		"sound": servertest.Start(t).Addr(),
		"full":  servertest.Start(t, map[string]string{"maxmemory": "1"}).Addr(),
	}})
	defer ring.Close()
	ctx := t.Context()
	_, err := ring.TxPipelined(ctx, func(multi redis.Pipeliner) error {
		for _, owner := range owners() {
			multi.Incr(ctx, owner)
		}
		return nil
	})
	require.ErrorContains(t, err, "EXECABORT")
	var written int64
	for _, owner := range owners() {
		written += ring.Exists(ctx, owner).Val()
	}
	assert.Positive(t, written)
	assert.Less(t, written, int64(len(owners())))
}

package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/examples/internal/fleet"
	"github.com/tandemkv/tandem/examples/internal/fleet/fleettest"
)

var cutLinks = flag.Bool("cut-links", false, "keep the replicas from the primary for its last 100 ms, as a failing network would")

func TestMain(m *testing.M) {
	fleet.ServeIfAsked()
	logging.Disable() // it would report each try at the dead primary
	os.Exit(m.Run())
}

const transferScript = `redis.call('DECRBY', KEYS[1], ARGV[1]) redis.call('INCRBY', KEYS[2], ARGV[1]) return redis.call('SADD', KEYS[3], ARGV[2])`

func accounts() []string { return []string{"ann", "bob", "cyd", "dee"} }

// A teller makes transfers, each of which leaves its number in the teller's ledger.
type teller struct {
	ledger        string
	script, waits bool
	// confirmed are the numbers of those that were acknowledged, and count is how many they are.
	confirmed []string
	count     atomic.Int64
}

func (w *teller) transfer(ctx context.Context, client *redis.Client, number string) (confirmed bool) {
	conn := client.Conn() // so that WAIT asks the server that took the write
	defer conn.Close()
	from, to, amount := accounts()[rand.IntN(2)], accounts()[2+rand.IntN(2)], 1+rand.Int64N(100)
	var err error
	if w.script {
		err = conn.Eval(ctx, transferScript, []string{from, to, w.ledger}, amount, number).Err()
	} else {
		_, err = conn.TxPipelined(ctx, func(tx redis.Pipeliner) error {
			tx.DecrBy(ctx, from, amount)
			tx.IncrBy(ctx, to, amount)
			return tx.SAdd(ctx, w.ledger, number).Err()
		})
	}
	if err != nil || !w.waits {
		return err == nil
	}
	// Every replica that is up, since Sentinel may promote any of them.
	replicas, err := conn.Wait(ctx, 2, 100*time.Millisecond).Result()
	return err == nil && replicas == 2
}

func (w *teller) work(ctx context.Context, client *redis.Client) {
	for n := 0; ctx.Err() == nil; n++ {
		if number := strconv.Itoa(n); w.transfer(ctx, client, number) {
			w.confirmed = append(w.confirmed, number)
			w.count.Add(1)
		}
		time.Sleep(time.Millisecond) // the sentinels need the processor too
	}
}

// audit reads all balances of one server again and again, and returns how often it could.
func audit(ctx context.Context, t *testing.T, node *redis.Client) (readings int) {
	for ; ctx.Err() == nil; time.Sleep(2 * time.Millisecond) {
		balances, err := node.MGet(ctx, accounts()...).Result()
		if err != nil {
			continue
		}
		var total int
		for _, balance := range balances {
			n, _ := strconv.Atoi(fmt.Sprint(balance)) // an account that doesn't exist yet holds 0
			total += n
		}
		if readings++; !assert.Zero(t, total, "%s shows half a transfer: %v", node, balances) {
			break
		}
	}
	return readings
}

func awaitTransfers(t *testing.T, tellers []*teller, more int64) {
	t.Helper()
	for _, w := range tellers {
		goal := w.count.Load() + more
		require.NoError(t, fleet.Await(t.Context(), w.ledger+" makes transfers", func() bool { return w.count.Load() >= goal }))
	}
}

func crash(t *testing.T, primary *fleet.Process, node *redis.Client) {
	if *cutLinks {
		require.NoError(t, node.Do(t.Context(), "ACL", "SETUSER", "default", "-psync").Err())
		require.NoError(t, node.ClientKillByFilter(t.Context(), "TYPE", "replica").Err())
		time.Sleep(100 * time.Millisecond)
	}
	primary.Kill()
}

func TestSentinelReplacesAPrimaryThatIsKilled(t *testing.T) {
	if testing.Short() {
		t.Skip("skipped: Sentinel takes some 20 seconds over this")
	}
	g, err := start(t.Context(), fleettest.New(t, "redis-sentinel"))
	require.NoError(t, err)
	assert.Contains(t, g.guide(), fmt.Sprint("kill -9 ", g.servers[0].PID()))
	options := &redis.FailoverOptions{MasterName: groupName, MaxRetries: -1}
	var nodes []*redis.Client
	for i, server := range g.servers {
		options.SentinelAddrs = append(options.SentinelAddrs, fleet.Addr(g.sentinels[i].Port))
		nodes = append(nodes, redis.NewClient(&redis.Options{Addr: fleet.Addr(server.Port)}))
		defer nodes[i].Close()
	}
	client := redis.NewFailoverClient(options)
	defer client.Close()

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	tellers := []*teller{{ledger: "MULTI"}, {ledger: "EVAL", script: true}, {ledger: "MULTI+WAIT", waits: true}, {ledger: "EVAL+WAIT", script: true, waits: true}}
	for _, w := range tellers {
		running.Go(func() { w.work(ctx, client) })
	}
	for _, node := range nodes {
		running.Go(func() { assert.Positive(t, audit(ctx, t, node)) })
	}

	awaitTransfers(t, tellers, 200)
	crash(t, g.servers[0], nodes[0])
	killed := time.Now()
	awaitTransfers(t, tellers[:1], 2) // one may have been acknowledged and not counted yet
	t.Logf("writes went on %.1f s after the kill", time.Since(killed).Seconds())
	require.NoError(t, g.servers[0].Start(t.Context()))
	require.NoError(t, awaitInfo(t.Context(), g.servers[:1], "master_link_status:up"))
	awaitTransfers(t, tellers, 20)
	stop()
	running.Wait()

	require.NoError(t, fleet.Await(t.Context(), "both replicas have everything", func() bool { return client.Wait(t.Context(), 2, time.Second).Val() == 2 }))
	for _, node := range nodes {
		assert.Equal(t, client.MGet(t.Context(), accounts()...).Val(), node.MGet(t.Context(), accounts()...).Val())
	}
	for _, w := range tellers {
		kept, err := nodes[0].SMembersMap(t.Context(), w.ledger).Result()
		require.NoError(t, err)
		acknowledged := len(w.confirmed)
		lost := slices.DeleteFunc(w.confirmed, func(number string) bool { _, has := kept[number]; return has })
		t.Logf("%-10s lost %d of %d acknowledged transfers", w.ledger, len(lost), acknowledged)
		if w.waits {
			assert.Empty(t, lost)
		}
	}
}

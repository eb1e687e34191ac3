package main

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/internal/testenv"
)

var kills = flag.Int("kills", 4, "how often TestKillsKeepEveryAcknowledgedTransfer kills the server")

const (
	accounts = 8
	tellers  = 4

	transferScript = `redis.call('DECRBY', KEYS[1], ARGV[1]) redis.call('INCRBY', KEYS[2], ARGV[1]) return redis.call('INCR', KEYS[3])`
)

func account(n int) string { return fmt.Sprint("account:", n) }
func teller(n int) string  { return fmt.Sprint("teller:", n) }

// transfer moves money and counts that under the teller's key. Half the tellers use a script.
func transfer(ctx context.Context, client *redis.Client, n int, random *rand.Rand) error {
	from, to, amount := account(random.IntN(accounts)), account(random.IntN(accounts)), random.Int64N(100)
	if n%2 == 0 {
		return client.Eval(ctx, transferScript, []string{from, to, teller(n)}, amount).Err()
	}
	_, err := client.TxPipelined(ctx, func(tx redis.Pipeliner) error {
		tx.DecrBy(ctx, from, amount)
		tx.IncrBy(ctx, to, amount)
		return tx.Incr(ctx, teller(n)).Err()
	})
	return err
}

// A bank is the data directory, and what its clients know to be in it.
type bank struct {
	dir   string
	acked [tellers]atomic.Int64
}

// audit requires the total, and each teller's acknowledged transfers with at most the one that was under way.
func (b *bank) audit(t *testing.T, client *redis.Client) {
	number := func(key string) int64 {
		n, err := client.IncrBy(t.Context(), key, 0).Result()
		require.NoError(t, err)
		return n
	}
	var total int64
	for n := range accounts {
		total += number(account(n))
	}
	require.Zero(t, total)
	for n := range tellers {
		kept := number(teller(n))
		require.Contains(t, []int64{0, 1}, kept-b.acked[n].Swap(kept))
	}
}

func (b *bank) transfers() (sum int64) {
	for n := range tellers {
		sum += b.acked[n].Load()
	}
	return sum
}

// runUntilKilled starts the server, audits it, and kills it amid transfers and rewrites.
func (b *bank) runUntilKilled(t *testing.T, round uint64) {
	port := testenv.FreePort(t)
	policy := []string{"always", "everysec", "always", "no"}[round%4]
	cmd := program(t, "--bind", "127.0.0.1", "--port", port, "--dir", b.dir, "--save", "", "--appendonly", "yes", "--appendfsync", policy)
	cmd.Stderr = t.Output()
	require.NoError(t, cmd.Start())
	var clients sync.WaitGroup
	ctx, cancel := context.WithCancel(t.Context())
	client := redis.NewClient(&redis.Options{Addr: "127.0.0.1:" + port, MaxRetries: -1, DialerRetries: 1, ReadTimeout: time.Minute})
	defer func() {
		require.NoError(t, cmd.Process.Kill())
		require.Error(t, cmd.Wait())
		cancel()
		clients.Wait()
		client.Close()
	}()
	require.Eventually(t, func() bool { return listening(port) && client.Ping(ctx).Err() == nil }, 30*time.Second, 5*time.Millisecond)
	b.audit(t, client)

	goal := b.transfers() + 1 + rand.New(rand.NewPCG(round, 0)).Int64N(300)
	for n := range tellers {
		clients.Go(func() {
			for random := rand.New(rand.NewPCG(round, uint64(n))); transfer(ctx, client, n, random) == nil; {
				b.acked[n].Add(1)
			}
		})
	}
	clients.Go(func() {
		for ctx.Err() == nil {
			client.BgRewriteAOF(ctx) // mostly refused, as one is under way
			time.Sleep(time.Millisecond)
		}
	})
	require.Eventually(t, func() bool { return b.transfers() >= goal }, 30*time.Second, time.Millisecond)
}

func listening(port string) bool {
	conn, err := net.Dial("tcp", "127.0.0.1:"+port)
	return err == nil && conn.Close() == nil
}

func TestKillsKeepEveryAcknowledgedTransfer(t *testing.T) {
	b := &bank{dir: t.TempDir()}
	for round := range uint64(*kills + 1) { // the last start audits the last kill
		if !t.Run(strconv.FormatUint(round, 10), func(t *testing.T) { b.runUntilKilled(t, round) }) {
			break
		}
	}
	t.Logf("%d kills, %d transfers", *kills, b.transfers())
}

// Command slots spreads accounts over three servers with go-redis's ClusterClient and
// a fixed slot table, and moves money in them with WATCH loops and with scripts.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/examples"
	"github.com/tandemkv/tandem/server"
)

// connect shares the slots out evenly. The servers know nothing of them, so every
// client must list the same servers in the same order.
func connect(addrs []string) *redis.ClusterClient {
	const slots = 16384
	table := make([]redis.ClusterSlot, len(addrs))
	for i, addr := range addrs {
		table[i] = redis.ClusterSlot{
			Start: i * slots / len(addrs),
			End:   (i+1)*slots/len(addrs) - 1,
			Nodes: []redis.ClusterNode{{Addr: addr}},
		}
	}
	return redis.NewClusterClient(&redis.ClusterOptions{
		ClusterSlots: func(context.Context) ([]redis.ClusterSlot, error) { return table, nil },
	})
}

// accounts returns an owner's keys. Only the part in braces is hashed, so they share a server.
func accounts(owner string) (checking, savings string) {
	return "{" + owner + "}checking", "{" + owner + "}savings"
}

// saveByWatch moves an amount, unless that would take the first balance below zero.
func saveByWatch(ctx context.Context, cluster *redis.ClusterClient, from, to string, amount int64) error {
	for {
		err := cluster.Watch(ctx, func(tx *redis.Tx) error {
			has, err := tx.Get(ctx, from).Int64()
			if err != nil || has < amount {
				return err
			}
			_, err = tx.TxPipelined(ctx, func(multi redis.Pipeliner) error {
				multi.Set(ctx, from, has-amount, 0)
				multi.IncrBy(ctx, to, amount)
				return nil
			})
			return err
		}, from, to) // naming both lets the client check that they share a slot
		if !errors.Is(err, redis.TxFailedErr) {
			return err
		}
	}
}

// saveByScript does the same. A server that lacks the script is sent it.
func saveByScript(ctx context.Context, cluster *redis.ClusterClient, from, to string, amount int64) error {
	return examples.Script("transfer").Run(ctx, cluster, []string{from, to}, amount).Err()
}

func owners() []string { return []string{"ann", "bob", "cyd", "dee", "eve", "fay"} }

func main() {
	if err := run(context.Background(), os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer) error {
	var addrs []string
	for range 3 {
		s, err := server.Start(server.Config{})
		if err != nil {
			return err
		}
		defer s.Close()
		addrs = append(addrs, s.Addr())
	}
	cluster := connect(addrs)
	defer cluster.Close()

	for _, owner := range owners() {
		checking, savings := accounts(owner)
		err := errors.Join(
			cluster.Set(ctx, checking, 100, 0).Err(),
			saveByWatch(ctx, cluster, checking, savings, 30),
			saveByScript(ctx, cluster, checking, savings, 5),
		)
		if err != nil {
			return err
		}
		home, err := cluster.MasterForKey(ctx, checking)
		if err != nil {
			return err
		}
		balances, err := home.MGet(ctx, checking, savings).Result()
		if err != nil {
			return err
		}
		fmt.Fprintf(out, "%s has %v on %s\n", owner, balances, home.Options().Addr)
	}
	return nil
}

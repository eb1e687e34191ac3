package workload

import (
	"context"
	"math/rand/v2"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/examples"
)

// The balances are small enough for a few transfers in a hundred to be declined.
const (
	openingBalance = 100
	largestAmount  = 10
)

func transfer() race.Workload {
	script := examples.Script("transfer")
	return race.Workload{
		Name:        "transfer",
		Summary:     "move an amount between two balances, never below zero",
		Invariant:   "each balance equals what its transfers add up to, and none is below zero",
		Script:      script,
		Conditional: true,
		NewRound: func(spec race.Spec) race.Round {
			return &transferRound{
				keySet:   newKeySet(spec.Prefix, 2*spec.Keys),
				strategy: spec.Strategy,
				script:   script,
				gains:    make([]atomic.Int64, 2*spec.Keys),
			}
		},
	}
}

// In a transferRound, accounts 0 and 1 are a pair, as are 2 and 3, and so on.
type transferRound struct {
	keySet
	strategy race.Strategy
	script   *redis.Script
	gains    []atomic.Int64
}

func (r *transferRound) Fill(ctx context.Context, rdb *redis.Client) error {
	_, err := rdb.Pipelined(ctx, func(pipe redis.Pipeliner) error {
		for _, key := range r.keySet {
			pipe.Set(ctx, key, openingBalance, 0)
		}
		return nil
	})
	return err
}

func (r *transferRound) Do(ctx context.Context, rdb *redis.Client, _ int) (race.Outcome, error) {
	from := rand.N(len(r.keySet))
	to := from ^ 1
	amount := 1 + rand.Int64N(largestAmount)
	moved, err := r.move(ctx, rdb, r.keySet[from], r.keySet[to], amount)
	if moved {
		r.gains[from].Add(-amount)
		r.gains[to].Add(amount)
	}
	return race.Decided(moved), err
}

func (r *transferRound) move(ctx context.Context, rdb *redis.Client, from, to string, amount int64) (bool, error) {
	switch r.strategy {
	case race.Script:
		return r.script.Run(ctx, rdb, []string{from, to}, amount).Bool()
	case race.ExecIf:
		return examples.TransferExecIf(ctx, rdb, from, to, amount)
	default:
		return examples.Transfer(ctx, rdb, from, to, amount)
	}
}

func (r *transferRound) Check(ctx context.Context, rdb *redis.Client) error {
	balances, err := r.numbers(ctx, rdb)
	if err != nil {
		return err
	}
	for i, balance := range balances {
		if want := openingBalance + r.gains[i].Load(); balance != want {
			return race.Violationf("a balance is %d, but its transfers add up to %d", balance, want)
		}
		if balance < 0 {
			return race.Violationf("a balance is %d", balance)
		}
	}
	return nil
}

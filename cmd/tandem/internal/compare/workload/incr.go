package workload

import (
	"context"
	"math/rand/v2"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/examples"
)

func incr() race.Workload {
	script := examples.Script("incr")
	return race.Workload{
		Name:        "incr",
		Summary:     "read a counter, add one and write it back",
		Invariant:   "each counter equals the number of its increments",
		Script:      script,
		Conditional: true,
		Natives:     [][]string{{"INCR"}},
		NewRound: func(spec race.Spec) race.Round {
			return &incrRound{
				keySet:     newKeySet(spec.Prefix, spec.Keys),
				strategy:   spec.Strategy,
				script:     script,
				increments: make([]atomic.Int64, spec.Keys),
			}
		},
	}
}

type incrRound struct {
	keySet
	strategy   race.Strategy
	script     *redis.Script
	increments []atomic.Int64
}

func (r *incrRound) Do(ctx context.Context, rdb *redis.Client, _ int) (race.Outcome, error) {
	i := rand.N(len(r.keySet))
	var err error
	switch r.strategy {
	case race.ExecIf:
		_, err = examples.IncrExecIf(ctx, rdb, r.keySet[i])
	case race.Script:
		err = r.script.Run(ctx, rdb, r.keySet[i:i+1]).Err()
	case race.Native:
		err = rdb.Incr(ctx, r.keySet[i]).Err()
	default:
		_, err = examples.Incr(ctx, rdb, r.keySet[i])
	}
	if err != nil {
		return race.Outcome{}, err
	}
	r.increments[i].Add(1)
	return race.Decided(true), nil
}

func (r *incrRound) Check(ctx context.Context, rdb *redis.Client) error {
	counters, err := r.numbers(ctx, rdb)
	if err != nil {
		return err
	}
	for i, counter := range counters {
		if want := r.increments[i].Load(); counter != want {
			return race.Violationf("a counter holds %d after %d increments", counter, want)
		}
	}
	return nil
}

package workload

import (
	"context"
	"math/rand/v2"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/examples"
)

// A round starts with zpopMembers spread over the sets, or with zpopLeast in
// each if that is more.
const (
	zpopMembers = 20_000
	zpopLeast   = 32
)

func zpop() race.Workload {
	script := examples.Script("zpop")
	return race.Workload{
		Name:      "zpop",
		Summary:   "pop the lowest member of a sorted set",
		Invariant: "every member is popped exactly once or is still in the set",
		Script:    script,
		Natives:   [][]string{{"ZPOPMIN"}},
		NewRound: func(spec race.Spec) race.Round {
			r := &zpopRound{keySet: newKeySet(spec.Prefix, spec.Keys), strategy: spec.Strategy, script: script}
			r.sets = make([]zpopSet, spec.Keys)
			for i := range r.sets {
				r.sets[i].seen = make([]atomic.Int32, max(zpopMembers/spec.Keys, zpopLeast))
			}
			return r
		},
	}
}

type zpopRound struct {
	keySet
	strategy race.Strategy
	script   *redis.Script
	sets     []zpopSet
	strays   atomic.Int64 // replies that named no member
}

// A zpopSet is the account of one sorted set, whose members are 0, 1, 2 and so on.
type zpopSet struct {
	claimed atomic.Int64   // a client claims before it pops, so none finds the set empty
	seen    []atomic.Int32 // how often each member has turned up
}

func (r *zpopRound) Fill(ctx context.Context, rdb *redis.Client) error {
	members := make([]redis.Z, len(r.sets[0].seen))
	for i := range members {
		members[i] = redis.Z{Score: float64(i), Member: i}
	}
	_, err := rdb.Pipelined(ctx, func(pipe redis.Pipeliner) error {
		for _, key := range r.keySet {
			for some := range slices.Chunk(members, batch) {
				pipe.ZAdd(ctx, key, some...)
			}
		}
		return nil
	})
	return err
}

func (r *zpopRound) Do(ctx context.Context, rdb *redis.Client, _ int) (race.Outcome, error) {
	i := rand.N(len(r.sets))
	set := &r.sets[i]
	if set.claimed.Add(1) > int64(len(set.seen)) {
		return race.Outcome{}, race.ErrUsedUp
	}
	member, err := orEmpty(r.pop(ctx, rdb, r.keySet[i]))
	if err != nil {
		return race.Outcome{}, err
	}
	r.saw(set, member)
	return race.Decided(true), nil
}

func (r *zpopRound) pop(ctx context.Context, rdb *redis.Client, key string) (string, error) {
	switch r.strategy {
	case race.Script:
		return r.script.Run(ctx, rdb, []string{key}).Text()
	case race.Native:
		popped, err := rdb.ZPopMin(ctx, key).Result()
		if len(popped) == 0 {
			return "", err
		}
		member, _ := popped[0].Member.(string)
		return member, err
	default:
		return examples.ZPop(ctx, rdb, key)
	}
}

func (r *zpopRound) saw(set *zpopSet, member string) {
	if n, err := strconv.Atoi(member); err == nil && n >= 0 && n < len(set.seen) {
		set.seen[n].Add(1)
	} else {
		r.strays.Add(1)
	}
}

func (r *zpopRound) Check(ctx context.Context, rdb *redis.Client) error {
	pipe := rdb.Pipeline()
	left := make([]*redis.StringSliceCmd, len(r.sets))
	for i, key := range r.keySet {
		left[i] = pipe.ZRange(ctx, key, 0, -1)
	}
	if _, err := pipe.Exec(ctx); err != nil {
		return err
	}
	var repeated, lost int
	for i := range r.sets {
		set := &r.sets[i]
		for _, member := range left[i].Val() {
			r.saw(set, member)
		}
		for n := range set.seen {
			if times := set.seen[n].Load(); times == 0 {
				lost++
			} else if times > 1 {
				repeated++
			}
		}
	}
	switch {
	case repeated > 0:
		return race.Violationf("%d members were handed out more than once", repeated)
	case lost > 0:
		return race.Violationf("%d members left the set and reached no client", lost)
	case r.strays.Load() > 0:
		return race.Violationf("%d pops gave nothing, or something that was never added", r.strays.Load())
	}
	return nil
}

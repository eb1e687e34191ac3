package workload

import (
	"context"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/examples"
)

// A limiter moves to a new window, which is a new key, after a fixed number of
// requests. If windows went by the clock, a faster strategy would spend more of
// its time refusing, which is cheaper, and would look faster still.
const (
	windowLimit    = 100
	windowRequests = 125
	roundWindows   = 1000
	windowLife     = 24 * time.Hour // no key may expire before it is checked
)

func rateLimit() race.Workload {
	script := examples.Script("ratelimit")
	return race.Workload{
		Name:        "ratelimit",
		Summary:     "admit a fixed number of requests per window",
		Invariant:   "each window admits requests up to its limit and no further",
		Script:      script,
		Conditional: true,
		Natives:     [][]string{{"INCREX", "UBOUND", "1", "PX", "60000", "ENX"}},
		NewRound: func(spec race.Spec) race.Round {
			windows := max(roundWindows/spec.Keys, 1) * spec.Keys
			return &rateLimitRound{
				keySet:   newKeySet(spec.Prefix, windows),
				strategy: spec.Strategy,
				script:   script,
				requests: make([]atomic.Int64, spec.Keys),
				windows:  make([]window, windows),
			}
		},
	}
}

type rateLimitRound struct {
	keySet
	strategy race.Strategy
	script   *redis.Script
	requests []atomic.Int64 // per limiter
	windows  []window       // the first window of each limiter, then the second, and so on
}

type window struct {
	answered, admitted atomic.Int64
}

func (r *rateLimitRound) Do(ctx context.Context, rdb *redis.Client, _ int) (race.Outcome, error) {
	limiter := rand.N(len(r.requests))
	earlier := int(r.requests[limiter].Add(1) - 1)
	i := earlier/windowRequests*len(r.requests) + limiter
	if i >= len(r.windows) {
		return race.Outcome{}, race.ErrUsedUp
	}
	admitted, err := r.ask(ctx, rdb, r.keySet[i])
	if err != nil {
		return race.Outcome{}, err
	}
	r.windows[i].answered.Add(1)
	if admitted {
		r.windows[i].admitted.Add(1)
	}
	return race.Decided(admitted), nil
}

func (r *rateLimitRound) ask(ctx context.Context, rdb *redis.Client, key string) (bool, error) {
	switch r.strategy {
	case race.Script:
		return r.script.Run(ctx, rdb, []string{key}, windowLimit, windowLife.Milliseconds()).Bool()
	case race.ExecIf:
		return examples.RateLimitExecIf(ctx, rdb, key, windowLimit, windowLife)
	case race.Native:
		// The reply is the count and the step that was applied, which is 0 at the bound.
		reply, err := rdb.Do(ctx, "INCREX", key, "UBOUND", windowLimit, "PX", windowLife.Milliseconds(), "ENX").Int64Slice()
		return len(reply) == 2 && reply[1] > 0, err
	default:
		return examples.RateLimit(ctx, rdb, key, windowLimit, windowLife)
	}
}

func (r *rateLimitRound) Check(ctx context.Context, rdb *redis.Client) error {
	counters, err := r.numbers(ctx, rdb)
	if err != nil {
		return err
	}
	for i, counter := range counters {
		answered, admitted := r.windows[i].answered.Load(), r.windows[i].admitted.Load()
		if admitted != min(answered, windowLimit) {
			return race.Violationf("a window with a limit of %d admitted %d of %d requests", windowLimit, admitted, answered)
		}
		if counter != admitted {
			return race.Violationf("a window counted %d requests and admitted %d", counter, admitted)
		}
	}
	return nil
}

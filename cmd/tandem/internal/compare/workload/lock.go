package workload

import (
	"context"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/examples"
)

// One holder in overstayEvery outlives its lease: the next client takes the
// lock over just as the holder releases it. That is the race which a release
// has to survive, and real leases run out too seldom to be measured.
const overstayEvery = 8

func lock() race.Workload {
	script := examples.Script("lock")
	return race.Workload{
		Name:        "lock",
		Summary:     "take a lock, and release it only if it is still one's own",
		Invariant:   "no client releases another's lock",
		Script:      script,
		Conditional: true,
		Natives:     [][]string{{"DELEX", "IFEQ", "token"}, {"DELIFEQ", "token"}},
		NewRound: func(spec race.Spec) race.Round {
			r := &lockRound{keySet: newKeySet(spec.Prefix, spec.Keys), spec: spec, script: script, held: map[string]int{}}
			for range spec.Keys {
				r.turns = append(r.turns, make(chan struct{}, 1))
			}
			return r
		},
	}
}

type lockRound struct {
	keySet
	spec   race.Spec
	script *redis.Script
	// Clients queue for a lock here. If they polled the server for it, the
	// polling would be what is measured.
	turns  []chan struct{}
	tokens atomic.Int64

	mu sync.Mutex
	// held gains one when a token takes a lock, and loses one when that token is
	// released, taken over or found at the end. Entries at zero are dropped.
	held map[string]int
}

func (r *lockRound) Do(ctx context.Context, rdb *redis.Client, _ int) (race.Outcome, error) {
	i := rand.N(len(r.keySet))
	r.turns[i] <- struct{}{}
	pass := sync.OnceFunc(func() { <-r.turns[i] })
	defer pass()

	n := r.tokens.Add(1)
	token := strconv.FormatInt(n, 10)
	start := time.Now()
	ousted, err := orEmpty(rdb.GetSet(ctx, r.keySet[i], token).Result()) //nolint:staticcheck // servers before 6.2 have no SET with GET
	if err != nil {
		return race.Outcome{}, err
	}
	r.count(token, +1)
	r.count(ousted, -1)

	if n%overstayEvery == 0 {
		// Anywhere from at once to two round trips on, to land on every step of a release.
		trip := time.Since(start) + 1
		time.AfterFunc(rand.N(3*trip)-trip, pass)
	}
	released, err := r.release(ctx, rdb, r.keySet[i], token)
	if released {
		r.count(token, -1)
	}
	outcome := race.Decided(released)
	outcome.Wrote = true // it took the lock
	return outcome, err
}

func (r *lockRound) release(ctx context.Context, rdb *redis.Client, key, token string) (bool, error) {
	switch {
	case r.spec.Strategy == race.Script:
		return r.script.Run(ctx, rdb, []string{key}, token).Bool()
	case r.spec.Strategy == race.ExecIf:
		return examples.UnlockExecIf(ctx, rdb, key, token)
	case r.spec.Strategy != race.Native:
		return examples.Unlock(ctx, rdb, key, token)
	case r.spec.Native == "DELEX":
		return rdb.Do(ctx, "DELEX", key, "IFEQ", token).Bool()
	default:
		return rdb.Do(ctx, "DELIFEQ", key, token).Bool()
	}
}

func (r *lockRound) count(token string, change int) {
	if token == "" {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.held[token] += change; r.held[token] == 0 {
		delete(r.held, token)
	}
}

func (r *lockRound) Check(ctx context.Context, rdb *redis.Client) error {
	owners, err := r.values(ctx, rdb)
	if err != nil {
		return err
	}
	for _, token := range owners {
		r.count(token, -1)
	}
	var vanished int
	for _, n := range r.held {
		if n > 0 {
			vanished++
		}
	}
	switch {
	case vanished > 0:
		return race.Violationf("%d locks were deleted by a client that didn't own them", vanished)
	case len(r.held) > 0:
		return race.Violationf("%d locks were reported as released, but were not", len(r.held))
	}
	return nil
}

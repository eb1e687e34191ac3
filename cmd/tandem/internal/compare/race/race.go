package race

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
)

// Race is one row of a comparison.
type Race struct {
	Spec
	Workload Workload
	Server   *target.Target
	Duration time.Duration
	RTT      time.Duration // added to every round trip that is timed
}

// Counts is what one client did, or all of them.
type Counts struct {
	Commits     int64 // operations that ended, the declined ones included
	Declined    int64
	Aborts      int64 // EXECs that ran nothing because a watched key had changed
	RoundTrips  int64
	WorstStreak int64 // the most aborts in one operation
	Max         time.Duration
}

func (c *Counts) add(other Counts) {
	c.Commits += other.Commits
	c.Declined += other.Declined
	c.Aborts += other.Aborts
	c.RoundTrips += other.RoundTrips
	c.WorstStreak = max(c.WorstStreak, other.WorstStreak)
	c.Max = max(c.Max, other.Max)
}

// Result is the outcome of a race. Latencies include retries.
type Result struct {
	Counts
	Elapsed   time.Duration
	P50, P99  time.Duration
	Violation Violation // empty if the invariant held
}

// Run runs the race, and prepares and checks its data through rdb. It removes
// its keys however it ends, also when ctx is cancelled.
func (r Race) Run(ctx context.Context, rdb *redis.Client) (Result, error) {
	if r.Strategy == Script {
		if err := r.Workload.Script.Load(ctx, rdb).Err(); err != nil {
			return Result{}, fmt.Errorf("loading the script: %w", err)
		}
	}
	clients := make([]*client, r.Clients)
	for id := range clients {
		c, err := connect(ctx, r.Server, id, r.Strategy, r.RTT)
		if err != nil {
			return Result{}, err
		}
		defer c.close()
		clients[id] = c
	}

	var result Result
	for result.Elapsed < r.Duration {
		if err := r.runRound(ctx, rdb, clients, &result); err != nil {
			return Result{}, err
		}
	}
	latencies := newHistogram()
	for _, c := range clients {
		result.add(c.counts)
		latencies.Merge(c.latencies)
	}
	// A histogram rounds up, which could put a percentile above the maximum.
	result.P50 = min(result.Max, time.Duration(latencies.ValueAtPercentile(50))*time.Microsecond)
	result.P99 = min(result.Max, time.Duration(latencies.ValueAtPercentile(99))*time.Microsecond)
	return result, nil
}

func (r Race) runRound(ctx context.Context, rdb *redis.Client, clients []*client, result *Result) (err error) {
	round := r.Workload.NewRound(r.Spec)
	defer func() {
		err = r.Server.Explain(err)
		if failed := round.Clear(context.WithoutCancel(ctx), rdb); failed != nil {
			err = &LeftoverError{Prefix: r.Prefix, Cause: cmp.Or(err, failed)}
		}
	}()
	if err := round.Fill(ctx, rdb); err != nil {
		return err
	}
	elapsed, err := runClients(ctx, round, clients, r.Duration-result.Elapsed)
	if err != nil {
		return err
	}
	result.Elapsed += elapsed

	err = round.Check(ctx, rdb)
	if violation, broken := errors.AsType[Violation](err); broken {
		result.Violation = cmp.Or(result.Violation, violation)
		return nil
	}
	return err
}

// runClients returns once every client has stopped. The first to stop, for
// whatever reason, stops the others.
func runClients(ctx context.Context, round Round, clients []*client, limit time.Duration) (time.Duration, error) {
	start := time.Now()
	running, stop := context.WithTimeout(ctx, limit)
	defer stop()
	errs := make([]error, len(clients))
	var wg sync.WaitGroup
	for i, c := range clients {
		wg.Go(func() {
			defer stop()
			errs[i] = c.work(context.WithoutCancel(ctx), round, running.Done())
		})
	}
	wg.Wait()
	return time.Since(start), cmp.Or(ctx.Err(), cmp.Or(errs...))
}

// LeftoverError is a failure after which keys could not be removed.
type LeftoverError struct {
	Prefix string
	Cause  error
}

func (e *LeftoverError) Error() string {
	return fmt.Sprintf("%v (keys that start with %s may be left on the server)", e.Cause, e.Prefix)
}

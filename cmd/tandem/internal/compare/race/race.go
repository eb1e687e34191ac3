package race

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
)

// A race is cut into usualTurns. A long one gets more, and one with a slow
// network fewer, since the clients' starting and stopping shouldn't be what is measured.
const (
	usualTurns   = 10
	fewestTurns  = 4
	longestTurn  = 200 * time.Millisecond
	tripsPerTurn = 20
)

// Heat is the races of one workload at one size: a row of a comparison for each
// strategy. They take short turns, so that whatever else the machine does slows them alike.
type Heat struct {
	Workload Workload
	Specs    []Spec // with the same number of clients
	Server   *target.Target
	Duration time.Duration // of each race
	RTT      time.Duration // added to every round trip that is timed
	Ping     time.Duration // what a round trip takes, with RTT
}

// Run returns a result for each spec, and prepares and checks the data through
// rdb. It removes its keys however it ends, also when ctx is cancelled.
func (h Heat) Run(ctx context.Context, rdb *redis.Client) (results []Result, err error) {
	if h.Workload.Script != nil && slices.ContainsFunc(h.Specs, func(s Spec) bool { return s.Strategy == Script }) {
		if err := h.Workload.Script.Load(ctx, rdb).Err(); err != nil {
			return nil, fmt.Errorf("loading the script: %w", err)
		}
	}
	conns := make([]*connection, h.Specs[0].Clients)
	for i := range conns {
		if conns[i], err = connect(ctx, h.Server, h.RTT); err != nil {
			return nil, err
		}
		defer conns[i].close()
	}
	lanes := make([]*lane, len(h.Specs))
	for i, spec := range h.Specs {
		lanes[i] = newLane(h, spec, i, rdb, conns)
	}

	if err = h.takeTurns(ctx, lanes); err != nil {
		var failed error
		for _, l := range lanes {
			failed = errors.Join(failed, l.abandon(ctx))
		}
		if failed != nil {
			return nil, &LeftoverError{Prefix: h.Specs[0].Prefix, Cause: err}
		}
		return nil, err
	}
	for _, l := range lanes {
		results = append(results, l.summary())
	}
	return results, nil
}

func (h Heat) takeTurns(ctx context.Context, lanes []*lane) error {
	length := min(max(min(h.Duration/usualTurns, longestTurn), tripsPerTurn*h.Ping), h.Duration/fewestTurns)
	for lanes = slices.Clone(lanes); len(lanes) > 0; lanes = slices.DeleteFunc(lanes, (*lane).done) {
		for _, l := range lanes {
			err := l.takeTurn(ctx, length)
			if unfit, is := errors.AsType[Unfit](err); is {
				l.result.Unfit, err = unfit, l.abandon(ctx)
			}
			if err != nil {
				return &Failure{Strategy: l.spec.Strategy, Cause: h.Server.Explain(cmp.Or(ctx.Err(), err))}
			}
		}
		lanes = append(lanes[1:], lanes[0]) // so that none is always the first
	}
	return nil
}

// Failure is what ended a heat, and in which race.
type Failure struct {
	Strategy Strategy
	Cause    error
}

func (f *Failure) Error() string { return f.Cause.Error() }
func (f *Failure) Unwrap() error { return f.Cause }

// LeftoverError is a failure after which keys could not be removed.
type LeftoverError struct {
	Prefix string
	Cause  error
}

func (e *LeftoverError) Error() string {
	return fmt.Sprintf("%v (keys that start with %s may be left on the server)", e.Cause, e.Prefix)
}

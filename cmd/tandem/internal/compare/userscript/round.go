package userscript

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync/atomic"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

type round struct {
	*Job
	spec    race.Spec
	callers []caller // one for each client
	seq     atomic.Int64
	tallies []tally // one for each value of {key}
	witness *witness

	refusal atomic.Pointer[string] // the latest error of a call
	// worked is set once a call has been accepted or has written.
	worked atomic.Bool
	// spoiled means that the data is no longer what the script would have left.
	spoiled atomic.Bool
}

// A tally counts calls by their ending.
type tally [race.Failed + 1]atomic.Int64

// A caller calls the script for one client.
type caller struct {
	judge judge
	loop  *loop // nil if the server runs the script
}

func (j *Job) newRound(spec race.Spec) *round {
	return &round{Job: j, spec: spec, witness: j.witness.clone()}
}

func (r *round) input(op operation) input {
	op.prefix = r.spec.Prefix
	return input{keys: expand(r.keys, op), args: expand(r.args, op)}
}

func (r *round) Fill(ctx context.Context, rdb *redis.Client) (err error) {
	r.tallies, r.callers = make([]tally, r.spec.Keys), make([]caller, r.spec.Clients)
	for i := range r.callers {
		c := &r.callers[i]
		if c.judge, err = r.newJudge(); err != nil {
			return err
		}
		if r.spec.Strategy.Loops() {
			if c.loop, err = r.newLoop(); err != nil {
				return err
			}
			c.loop.unguarded = r.spec.Strategy == race.NoWatch
		}
	}
	for key := range r.spec.Keys {
		if err := r.setUp(ctx, rdb, r.input(operation{key: key})); err != nil {
			return err
		}
	}
	return nil
}

func (j *Job) setUp(ctx context.Context, rdb *redis.Client, in input) error {
	if j.setup == nil {
		return nil
	}
	err := j.setup.script.Run(ctx, rdb, in.keys, arguments(in.args)...).Err()
	if _, answered := errors.AsType[redis.Error](err); !answered {
		return err
	} else if !errors.Is(err, redis.Nil) {
		return j.setup.failure(err.Error())
	}
	return nil
}

func (r *round) Do(ctx context.Context, rdb *redis.Client, client int) (race.Outcome, error) {
	if err := race.Ready(ctx); err != nil {
		return race.Outcome{}, err
	}
	key, c := rand.N(r.spec.Keys), r.callers[client]
	result, err := r.call(ctx, rdb, c.loop, r.input(operation{key: key, client: client, seq: r.seq.Add(1)}), r.witness.due())
	if errors.Is(err, errSurprise) {
		r.spoiled.Store(true)
		return race.Outcome{}, race.ErrUsedUp
	} else if err != nil {
		return race.Outcome{}, err
	}
	outcome, err := c.judge.outcome(ctx, r.witness, result)
	if err != nil {
		return outcome, err
	}
	r.tallies[key][outcome.Ending].Add(1)
	if outcome.Error {
		r.refusal.Store(new(result.reply.Text()))
	}
	if outcome.Ending == race.Accepted || outcome.Wrote {
		r.worked.Store(true)
	}
	return outcome, nil
}

// call runs the script once: as a loop, or on the server if that is nil.
func (j *Job) call(ctx context.Context, rdb *redis.Client, l *loop, in input, witness bool) (result, error) {
	witness = witness && j.canWitness
	if l != nil {
		return l.run(ctx, rdb, in, witness)
	}
	command := j.main.command(in)
	if !witness {
		reply, err := rdb.DoRaw(ctx, arguments(command)...).Result()
		return result{reply: reply}, err
	}
	replies, wrote, err := transact(ctx, rdb.TxPipeline(), [][]string{command}, true)
	if err != nil {
		return result{}, err
	}
	return result{reply: replies[0], witnessed: true, wrote: wrote}, nil
}

func (r *round) Check(ctx context.Context, rdb *redis.Client) error {
	if r.spoiled.Load() {
		return nil
	}
	// A script that only ever said no was called wrongly, and its figures mean nothing.
	if refusal := r.refusal.Load(); refusal != nil && !r.worked.Load() {
		return fmt.Errorf("no call succeeded: %w", r.explain(*refusal))
	}
	for key := 0; r.check != nil && key < r.spec.Keys; key++ {
		if err := r.runCheck(ctx, rdb, r.input(operation{key: key}).keys, &r.tallies[key]); err != nil {
			return err
		}
	}
	return nil
}

// A checkFault is an error that the check itself ran into.
type checkFault struct{ error }

// runCheck returns a race.Violation if the check says no.
func (j *Job) runCheck(ctx context.Context, rdb *redis.Client, keys []string, t *tally) error {
	reply, err := j.check.script.Run(ctx, rdb, keys, t[race.Accepted].Load(), t[race.Declined].Load(), t[race.Failed].Load()).Result()
	_, answered := errors.AsType[redis.Error](err)
	switch {
	case errors.Is(err, redis.Nil):
		return race.Violationf("%s didn't return true", j.check.path)
	case err != nil && (!answered || isFatal(err.Error())):
		return j.check.failure(err.Error())
	case err != nil && parseFault(err.Error()).raised:
		return checkFault{j.check.failure(err.Error())}
	case err != nil:
		return race.Violationf("%s says: %v", j.check.path, err)
	case reply != int64(1):
		return race.Violationf("%s says: %v", j.check.path, reply)
	}
	return nil
}

func (r *round) Clear(ctx context.Context, rdb *redis.Client) error {
	return r.clear(ctx, rdb, r.spec.Prefix)
}

func (j *Job) clear(ctx context.Context, rdb *redis.Client, prefix string) error {
	return j.eachBatch(ctx, rdb, prefix, func(keys []string) error { return rdb.Del(ctx, keys...).Err() })
}

// eachBatch has to scan, since a script can make up keys of its own.
func (j *Job) eachBatch(ctx context.Context, rdb *redis.Client, prefix string, do func(keys []string) error) error {
	if j.main.guard == nil {
		prefix = ""
	}
	for cursor := uint64(0); ; {
		keys, next, err := rdb.Scan(ctx, cursor, prefix+"*", 1000).Result()
		if err == nil && len(keys) > 0 {
			err = do(keys)
		}
		if cursor = next; err != nil || cursor == 0 {
			return err
		}
	}
}

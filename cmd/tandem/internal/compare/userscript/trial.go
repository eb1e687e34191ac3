package userscript

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/report"
)

// A trial makes trialCalls calls each way, or as many as the loop makes in trialTime.
// They come from a few clients in turn, so that a lock is sometimes another's.
const (
	trialCalls   = 200
	trialTime    = time.Second
	trialClients = 3
)

// A trial runs the same calls both ways, one at a time, each on data that is set up anew.
type trial struct {
	*Job
	rdb    *redis.Client
	began  time.Time
	first  input // for the set-up
	inputs []input
}

// A take is what one way made of a trial's calls.
type take struct {
	results []result
	traces  []*trace // for the loop
	data    contents
}

func (j *Job) newTrial(rdb *redis.Client, calls int) *trial {
	r := j.newRound(race.Spec{Prefix: j.prefix})
	t := &trial{Job: j, rdb: rdb, began: time.Now(), first: r.input(operation{})}
	for i := range calls {
		t.inputs = append(t.inputs, r.input(operation{client: i % trialClients, seq: int64(i + 1)}))
	}
	return t
}

// Try finds out whether the two ways give the same replies and leave the same data.
// Its error is a race.Unfit if the script can't run as a loop.
func (j *Job) Try(ctx context.Context, rdb *redis.Client) (*report.Agreement, error) {
	t := j.newTrial(rdb, trialCalls)
	// The loop goes first, since a script that never ends can be stopped only there.
	loop, err := t.playLoop(ctx)
	if err != nil {
		return nil, err
	}
	t.inputs = t.inputs[:len(loop.results)]
	script, err := t.play(ctx, nil)
	if err != nil {
		return nil, err
	}
	a := &report.Agreement{Calls: len(t.inputs), Difference: strings.ReplaceAll(t.difference(script, loop), j.prefix, "")}
	if a.Difference != "" {
		a.DependsOn = t.chance(loop.traces)
	} else {
		a.DependsOn = t.firstOf(loop.traces, sourceOfIDs)
	}
	return a, nil
}

// playLoop starts over after each surprise, from which the loop has learnt.
func (t *trial) playLoop(ctx context.Context) (take, error) {
	l, err := t.newLoop()
	if err != nil {
		return take{}, err
	}
	for {
		if played, err := t.play(ctx, l); !errors.Is(err, errSurprise) {
			return played, err
		}
	}
}

// play makes the calls as a loop, or on the server if that is nil.
func (t *trial) play(ctx context.Context, l *loop) (played take, err error) {
	steady := context.WithoutCancel(ctx) // a command that is cut off could still write after the keys are removed
	defer func() { err = t.tidy(steady, err) }()
	judge, err := t.newJudge()
	if err = cmp.Or(err, t.setUp(steady, t.rdb, t.first)); err != nil {
		return played, err
	}
	start := time.Now()
	for _, in := range t.inputs {
		if l != nil {
			l.trace = &trace{}
			played.traces = append(played.traces, l.trace)
		}
		result, err := t.call(steady, t.rdb, l, in, true)
		if err == nil {
			_, err = judge.outcome(steady, &t.witness, result)
		}
		if err = cmp.Or(ctx.Err(), err); err != nil {
			return played, err
		}
		if played.results = append(played.results, result); l != nil && time.Since(start) > trialTime {
			break
		}
	}
	played.data, err = t.read(steady, t.rdb)
	return played, err
}

// tidy removes the keys after a run that ended with err.
func (t *trial) tidy(ctx context.Context, err error) error {
	if failed := t.clear(ctx, t.rdb, t.prefix); failed != nil {
		return &race.LeftoverError{Prefix: t.prefix, Cause: cmp.Or(err, failed)}
	}
	return err
}

// difference returns the first one, or "".
func (t *trial) difference(script, loop take) string {
	for i := range script.results {
		a, b := script.results[i].reply, loop.results[i].reply
		// A raised error names the script by its SHA, and may have other words on another server.
		raised := a.Failed() && parseFault(a.Text()).raised
		if withoutIDs(a.String()) != withoutIDs(b.String()) && (!a.Matches(b) || a.Failed() && !raised) {
			return fmt.Sprintf("call %d returned %s as a script and %s as a loop", i+1, brief(a.String()), brief(b.String()))
		}
	}
	return script.data.difference(loop.data, time.Since(t.began))
}

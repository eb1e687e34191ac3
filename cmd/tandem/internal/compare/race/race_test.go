package race

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/target"
	"github.com/tandemkv/tandem/server/servertest"
)

// A scripted round lets a test decide what each operation does.
type scripted struct {
	do             func(ctx context.Context, rdb *redis.Client) error
	check, clear   error
	fills, cleared atomic.Int64
}

func (s *scripted) Fill(context.Context, *redis.Client) error { s.fills.Add(1); return nil }

func (s *scripted) Do(ctx context.Context, rdb *redis.Client, _ int) (bool, error) {
	return true, s.do(ctx, rdb)
}

func (s *scripted) Check(context.Context, *redis.Client) error { return s.check }

func (s *scripted) Clear(ctx context.Context, _ *redis.Client) error {
	s.cleared.Add(1)
	return errors.Join(ctx.Err(), s.clear)
}

func newRace(t *testing.T, round *scripted) (Race, *redis.Client) {
	t.Helper()
	server, err := target.Parse(servertest.Start(t).Addr(), "")
	require.NoError(t, err)
	rdb, err := server.Connect(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { rdb.Close() })
	return Race{
		Spec:     Spec{Strategy: Watch, Prefix: "p:", Clients: 1},
		Workload: Workload{NewRound: func(Spec) Round { return round }},
		Server:   server,
		Duration: time.Hour,
	}, rdb
}

// contested is a WATCH loop in which a rival writes the key whenever interfere says so.
func contested(rival *redis.Client, interfere func() bool) func(context.Context, *redis.Client) error {
	return func(ctx context.Context, rdb *redis.Client) error {
		for {
			err := rdb.Watch(ctx, func(tx *redis.Tx) error {
				if interfere() {
					rival.Incr(ctx, "k")
				}
				_, err := tx.TxPipelined(ctx, func(multi redis.Pipeliner) error { return multi.Incr(ctx, "k").Err() })
				return err
			}, "k")
			if !errors.Is(err, redis.TxFailedErr) {
				return err
			}
		}
	}
}

func TestClientCounts(t *testing.T) {
	// The rival spoils attempts 1, 2, 4, 5 and 6, and time is up during the 6th.
	// The second operation never commits, but its aborts and its streak count.
	twice := Counts{Commits: 1, Aborts: 5, RoundTrips: 12, WorstStreak: 3}
	for strategy, want := range map[Strategy]Counts{
		Watch:        twice,
		WatchBackoff: twice,
		NoWatch:      {Commits: 5, RoundTrips: 5},
	} {
		t.Run(string(strategy), func(t *testing.T) {
			round := &scripted{}
			r, rival := newRace(t, round)
			stop := make(chan struct{})
			attempts := 0
			round.do = contested(rival, func() bool {
				if attempts++; attempts == 6 {
					close(stop)
				}
				return attempts != 3
			})
			const rtt = time.Millisecond
			c, err := connect(t.Context(), r.Server, 0, strategy, rtt)
			require.NoError(t, err)
			defer c.close()

			require.NoError(t, c.work(t.Context(), round, stop))
			assert.GreaterOrEqual(t, c.counts.Max, time.Duration(2*want.WorstStreak)*rtt/2, "a latency includes every retry")
			c.counts.Max = 0
			assert.Equal(t, want, c.counts)
		})
	}
}

func TestUsedUpDataStartsANewRound(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	round := &scripted{}
	round.do = func(context.Context, *redis.Client) error {
		if round.fills.Load() == 3 {
			cancel()
		}
		return ErrUsedUp
	}
	r, rdb := newRace(t, round)
	_, err := r.Run(ctx, rdb)
	require.ErrorIs(t, err, context.Canceled)
	assert.EqualValues(t, 3, round.cleared.Load(), "every round is cleared, the cancelled one too")
}

func TestEndings(t *testing.T) {
	lost := errors.New("connection lost")
	idle := func(context.Context, *redis.Client) error { return nil }

	t.Run("a violation is a result", func(t *testing.T) {
		r, rdb := newRace(t, &scripted{do: idle, check: Violationf("%d lost", 2)})
		r.Duration = time.Millisecond
		result, err := r.Run(t.Context(), rdb)
		require.NoError(t, err)
		assert.Equal(t, Violation("2 lost"), result.Violation)
	})
	t.Run("one client's failure stops the rest", func(t *testing.T) {
		var calls atomic.Int64
		round := &scripted{do: func(context.Context, *redis.Client) error {
			if calls.Add(1) == 10 {
				return lost
			}
			return nil
		}}
		r, rdb := newRace(t, round)
		r.Clients = 3
		_, err := r.Run(t.Context(), rdb)
		require.ErrorIs(t, err, lost)
		assert.EqualValues(t, 1, round.cleared.Load())
	})
	t.Run("keys that remain are named", func(t *testing.T) {
		r, rdb := newRace(t, &scripted{do: idle, clear: lost})
		r.Duration = time.Millisecond
		_, err := r.Run(t.Context(), rdb)
		assert.EqualError(t, err, "connection lost (keys that start with p: may be left on the server)")
	})
}

func TestPingIncludesTheDelay(t *testing.T) {
	r, _ := newRace(t, &scripted{})
	ping, err := Ping(t.Context(), r.Server, 60*time.Millisecond)
	require.NoError(t, err)
	assert.GreaterOrEqual(t, ping, 30*time.Millisecond, "lateness may shorten a wait by half, and no more")
}

package race

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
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

func (s *scripted) Do(ctx context.Context, rdb *redis.Client, _ int) (Outcome, error) {
	return Outcome{}, s.do(ctx, rdb)
}

func (s *scripted) Check(context.Context, *redis.Client) error { return s.check }

func (s *scripted) Clear(ctx context.Context, _ *redis.Client) error {
	s.cleared.Add(1)
	return errors.Join(ctx.Err(), s.clear)
}

func newHeat(t *testing.T, round *scripted) (Heat, *redis.Client) {
	t.Helper()
	server, err := target.Parse(servertest.Start(t).Addr(), "")
	require.NoError(t, err)
	rdb, err := server.Connect(t.Context())
	require.NoError(t, err)
	t.Cleanup(func() { rdb.Close() })
	return Heat{
		Specs:    []Spec{{Strategy: Watch, Prefix: "p:", Clients: 1}},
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
			r, rival := newHeat(t, round)
			stop := make(chan struct{})
			attempts := 0
			round.do = contested(rival, func() bool {
				if attempts++; attempts == 6 {
					close(stop)
				}
				return attempts != 3
			})
			const rtt = time.Millisecond
			conn, err := connect(t.Context(), r.Server, rtt)
			require.NoError(t, err)
			defer conn.close()
			c := newLane(r, Spec{Strategy: strategy}, 0, rival, []*connection{conn}).clients[0]
			c.track.resume()

			require.NoError(t, c.work(t.Context(), round, stop))
			assert.Positive(t, c.counts.BytesRead)
			assert.GreaterOrEqual(t, c.counts.Max, time.Duration(2*want.WorstStreak)*rtt/2, "a latency includes every retry")
			c.counts.Max, c.counts.BytesRead = 0, 0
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
	r, rdb := newHeat(t, round)
	_, err := r.Run(ctx, rdb)
	require.ErrorIs(t, err, context.Canceled)
	assert.EqualValues(t, 3, round.cleared.Load(), "every round is cleared, the cancelled one too")
}

func TestEndings(t *testing.T) {
	lost := errors.New("connection lost")
	idle := func(ctx context.Context, _ *redis.Client) error { return Ready(ctx) }

	t.Run("a violation is a result", func(t *testing.T) {
		r, rdb := newHeat(t, &scripted{do: idle, check: Violationf("%d lost", 2)})
		r.Duration = time.Millisecond
		results, err := r.Run(t.Context(), rdb)
		require.NoError(t, err)
		assert.Equal(t, Violation("2 lost"), results[0].Violation)
	})
	t.Run("one client's failure stops the rest", func(t *testing.T) {
		var calls atomic.Int64
		round := &scripted{do: func(ctx context.Context, _ *redis.Client) error {
			if calls.Add(1) == 10 {
				return lost
			}
			return Ready(ctx)
		}}
		r, rdb := newHeat(t, round)
		r.Specs[0].Clients = 3
		_, err := r.Run(t.Context(), rdb)
		require.ErrorIs(t, err, lost)
		assert.EqualValues(t, 1, round.cleared.Load())
	})
	t.Run("an unfit strategy leaves the others running", func(t *testing.T) {
		fit, unfit := &scripted{do: idle}, &scripted{do: func(context.Context, *redis.Client) error { return Unfit("why") }}
		r, rdb := newHeat(t, nil)
		r.Duration, r.Specs = time.Millisecond, append(r.Specs, Spec{Strategy: Script, Clients: 1})
		r.Workload.NewRound = func(s Spec) Round { return map[Strategy]Round{Watch: unfit, Script: fit}[s.Strategy] }
		results, err := r.Run(t.Context(), rdb)
		require.NoError(t, err)
		assert.Equal(t, Unfit("why"), results[0].Unfit)
		assert.Positive(t, results[1].Commits)
		assert.EqualValues(t, 1, unfit.cleared.Load())
	})
	t.Run("keys that remain are named", func(t *testing.T) {
		r, rdb := newHeat(t, &scripted{do: idle, clear: lost})
		r.Duration = time.Millisecond
		_, err := r.Run(t.Context(), rdb)
		assert.EqualError(t, err, "connection lost (keys that start with p: may be left on the server)")
	})
}

func TestRacesTakeTurnsOnTheirOwnData(t *testing.T) {
	r, rdb := newHeat(t, nil)
	r.Duration, r.Specs = 5*time.Millisecond, []Spec{{Strategy: Watch, Clients: 3}, {Strategy: Script, Clients: 3}}
	var mu sync.Mutex
	var order []Strategy
	highest := map[Strategy]int64{}
	r.Workload = Workload{OwnsDatabase: true, NewRound: func(s Spec) Round {
		return &scripted{do: func(ctx context.Context, rdb *redis.Client) error {
			n, err := rdb.Incr(ctx, "the same name").Result()
			mu.Lock()
			defer mu.Unlock()
			if err == nil {
				order, highest[s.Strategy] = append(order, s.Strategy), max(n, highest[s.Strategy])
			}
			return err
		}}
	}}
	results, err := r.Run(t.Context(), rdb)
	require.NoError(t, err)
	for i, result := range results {
		assert.Equal(t, result.Commits, highest[r.Specs[i].Strategy])
		assert.GreaterOrEqual(t, len(result.Turns), fewestTurns)
	}
	assert.LessOrEqual(t, len(slices.Compact(order)), len(results[0].Turns)+len(results[1].Turns), "no two races run at once")
}

func TestStarvingGoesOnFromTurnToTurn(t *testing.T) {
	round := &scripted{}
	r, rival := newHeat(t, round)
	var attempts int
	round.do = contested(rival, func() bool { attempts++; return attempts <= 20 })
	r.Duration, r.RTT = time.Millisecond, time.Millisecond
	results, err := r.Run(t.Context(), rival)
	require.NoError(t, err)
	assert.EqualValues(t, 20, results[0].WorstStreak)
	assert.LessOrEqual(t, results[0].Max, results[0].Elapsed, "a pause is no part of a latency")
}

// Two strategies of the same true rate, with the heavy tail and the shared slow spells of a busy machine.
func TestSpreadsOfEqualRatesSeldomPart(t *testing.T) {
	const runs = 2000
	random, parted := rand.New(rand.NewPCG(1, 2)), 0
	for run := range runs {
		var results [2]Result
		for range fewestTurns + run%usualTurns {
			spell := 0.5 + random.Float64()
			for i := range results {
				turn := Turn{Commits: int64(1000 * spell / (1 + random.ExpFloat64())), Length: time.Second}
				r := &results[i]
				r.Turns, r.Commits, r.Elapsed = append(r.Turns, turn), r.Commits+turn.Commits, r.Elapsed+turn.Length
			}
		}
		_, low0, high0 := results[0].Rate()
		_, low1, high1 := results[1].Rate()
		if low0 > high1 || low1 > high0 {
			parted++
		}
	}
	assert.Less(t, parted, runs/50)

	steady := Result{Counts: Counts{Commits: 400}, Elapsed: 4 * time.Second}
	for _, commits := range []int64{90, 110, 90, 110} {
		steady.Turns = append(steady.Turns, Turn{commits, time.Second})
	}
	rate, low, high := steady.Rate()
	assert.InDeltaSlice(t, []float64{100, 81.6, 118.4}, []float64{rate, low, high}, 0.1)
}

func TestPingIncludesTheDelay(t *testing.T) {
	r, _ := newHeat(t, &scripted{})
	ping, err := Ping(t.Context(), r.Server, 60*time.Millisecond)
	require.NoError(t, err)
	assert.GreaterOrEqual(t, ping, 30*time.Millisecond, "lateness may shorten a wait by half, and no more")
}

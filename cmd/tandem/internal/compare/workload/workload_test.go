package workload

import (
	"context"
	"errors"
	"io"
	"testing"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
	"github.com/tandemkv/tandem/server/servertest"
)

func connect(t *testing.T) *redis.Client {
	t.Helper()
	rdb := redis.NewClient(&redis.Options{Addr: servertest.Start(t).Addr()})
	t.Cleanup(func() { rdb.Close() })
	return rdb
}

// play fills a round and runs n operations in it, one after another.
func play(t *testing.T, rdb *redis.Client, w race.Workload, spec race.Spec, n int) race.Round {
	t.Helper()
	round := w.NewRound(spec)
	require.NoError(t, round.Fill(t.Context(), rdb))
	for range n {
		_, err := round.Do(t.Context(), rdb, 0)
		require.NoError(t, err)
	}
	return round
}

func TestEveryWayKeepsTheInvariantAndLeavesNoKey(t *testing.T) {
	rdb := connect(t)
	for _, w := range All() {
		specs := []race.Spec{{Strategy: race.Watch}, {Strategy: race.Script}}
		if w.Conditional {
			specs = append(specs, race.Spec{Strategy: race.ExecIf})
		}
		for _, command := range w.Natives {
			specs = append(specs, race.Spec{Strategy: race.Native, Native: command[0]})
		}
		for _, spec := range specs {
			t.Run(w.Name+"/"+string(spec.Strategy)+spec.Native, func(t *testing.T) {
				spec.Prefix, spec.Keys = "p:", 2
				round := play(t, rdb, w, spec, 3*windowRequests)
				require.NoError(t, round.Check(t.Context(), rdb))
				require.NoError(t, round.Clear(t.Context(), rdb))
				assert.Zero(t, rdb.DBSize(t.Context()).Val())
			})
		}
	}
}

func TestCheckReadsTheData(t *testing.T) {
	for _, c := range []struct {
		workload race.Workload
		tamper   []any
		want     string
	}{
		{zpop(), []any{"ZADD", "p:0", 0, 0}, "1 members were handed out more than once"},
		{zpop(), []any{"ZREM", "p:0", 50, 51}, "2 members left the set and reached no client"},
		{zpop(), []any{"ZADD", "p:0", 0, "x"}, "1 pops gave nothing, or something that was never added"},
		{incr(), []any{"DECR", "p:0"}, "a counter holds 4 after 5 increments"},
		{incr(), []any{"SET", "p:0", "x"}, `a key that should hold a number holds "x"`},
		{transfer(), []any{"SET", "p:1", 999}, "a balance is 999, but its transfers add up to"},
		{rateLimit(), []any{"INCR", "p:0"}, "a window counted 6 requests and admitted 5"},
		{lock(), []any{"SET", "p:0", 5}, "1 locks were reported as released, but were not"},
	} {
		rdb := connect(t)
		round := play(t, rdb, c.workload, race.Spec{Strategy: race.Script, Prefix: "p:", Keys: 1}, 5)
		require.NoError(t, rdb.Do(t.Context(), c.tamper...).Err())
		violation, _ := errors.AsType[race.Violation](round.Check(t.Context(), rdb))
		assert.Contains(t, string(violation), c.want)
	}
}

// A rival is a hook that runs another operation just before a client's first EXEC.
type rival struct {
	act func() error
}

func (*rival) DialHook(next redis.DialHook) redis.DialHook          { return next }
func (*rival) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (r *rival) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		if act := r.act; act != nil && cmds[0].Name() == "multi" {
			r.act = nil
			if err := act(); err != nil {
				return err
			}
		}
		return next(ctx, cmds)
	}
}

// unwatched is a hook that drops WATCH, as the no-watch strategy does.
type unwatched struct{ rival }

func (*unwatched) ProcessHook(next redis.ProcessHook) redis.ProcessHook {
	return func(ctx context.Context, cmd redis.Cmder) error {
		if cmd.Name() == "watch" {
			return nil
		}
		return next(ctx, cmd)
	}
}

func TestOneBadInterleavingIsCaught(t *testing.T) {
	for _, c := range []struct {
		workload race.Workload
		before   int // operations that lead up to the one that can go wrong
		want     string
	}{
		{zpop(), 0, "1 members were handed out more than once"},
		{incr(), 0, "a counter holds 1 after 2 increments"},
		{transfer(), 0, "but its transfers add up to"},
		{rateLimit(), windowLimit - 1, "a window with a limit of 100 admitted 101 of 101 requests"},
	} {
		t.Run(c.workload.Name, func(t *testing.T) {
			interleave := func(hook redis.Hook, r *rival) error {
				rdb := connect(t)
				rdb.AddHook(hook)
				round := play(t, rdb, c.workload, race.Spec{Strategy: race.Watch, Prefix: "p:", Keys: 1}, c.before)
				do := func() error {
					_, err := round.Do(t.Context(), rdb, 0)
					return err
				}
				r.act = do
				require.NoError(t, do())
				return round.Check(t.Context(), rdb)
			}
			safe, unsafe := &rival{}, &unwatched{}
			require.NoError(t, interleave(safe, safe))
			assert.ErrorContains(t, interleave(unsafe, &unsafe.rival), c.want)
		})
	}
}

func TestReleasingAnothersLockIsCaught(t *testing.T) {
	rdb := connect(t)
	hook := &unwatched{}
	rdb.AddHook(hook)
	round := play(t, rdb, lock(), race.Spec{Strategy: race.Watch, Prefix: "p:", Keys: 1}, overstayEvery-1)
	// The next holder overstays. Its successor takes the lock between the
	// holder's GET and DEL, and is then cut off before it can release.
	hook.act = func() error {
		hook.act = func() error { return io.EOF }
		_, err := round.Do(t.Context(), rdb, 1)
		require.ErrorIs(t, err, io.EOF)
		return nil
	}
	_, err := round.Do(t.Context(), rdb, 0)
	require.NoError(t, err)
	assert.EqualError(t, round.Check(t.Context(), rdb), "1 locks were deleted by a client that didn't own them")
}

func TestZPopStopsBeforeASetRunsDry(t *testing.T) {
	rdb := connect(t)
	round := play(t, rdb, zpop(), race.Spec{Strategy: race.Native, Prefix: "p:", Keys: 1}, 0).(*zpopRound)
	round.sets[0].claimed.Store(zpopMembers - 1)
	_, err := round.Do(t.Context(), rdb, 0)
	require.NoError(t, err)
	_, err = round.Do(t.Context(), rdb, 0)
	require.ErrorIs(t, err, race.ErrUsedUp)
	assert.EqualValues(t, zpopMembers-1, rdb.ZCard(t.Context(), "p:0").Val())
}

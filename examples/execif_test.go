package examples_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/examples"
)

// A rival is a hook that gets a command in just before a client's first transaction, and counts the conditions lost.
type rival struct {
	strike func()
	lost   int
}

func (*rival) DialHook(next redis.DialHook) redis.DialHook          { return next }
func (*rival) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (r *rival) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, cmds []redis.Cmder) error {
		if cmds[0].Name() != "multi" {
			return next(ctx, cmds)
		}
		r.strike()
		r.strike = func() {}
		err := next(ctx, cmds)
		if exec := cmds[len(cmds)-1]; exec.Name() == "exec" && errors.Is(exec.Err(), redis.Nil) {
			r.lost++
		}
		return err
	}
}

func TestExecIfNoticesARivalsWrite(t *testing.T) {
	ctx := t.Context()
	for name, tc := range map[string]struct {
		strike []any
		call   func(*redis.Client) (any, error)
		answer any
		data   []any
	}{
		"incr of a missing key": {[]any{"SET", "b", 7}, func(rdb *redis.Client) (any, error) { return examples.IncrExecIf(ctx, rdb, "b") },
			int64(8), []any{"5", "8"}},
		"transfer from a drained account": {[]any{"SET", "a", 1}, func(rdb *redis.Client) (any, error) { return examples.TransferExecIf(ctx, rdb, "a", "b", 2) },
			false, []any{"1", nil}},
		"transfer to a new account": {[]any{"SET", "b", 1}, func(rdb *redis.Client) (any, error) { return examples.TransferExecIf(ctx, rdb, "a", "b", 2) },
			true, []any{"3", "3"}},
		"the last request of a window": {[]any{"INCR", "a"}, func(rdb *redis.Client) (any, error) { return examples.RateLimitExecIf(ctx, rdb, "a", 6, time.Hour) },
			false, []any{"6", nil}},
		"a lock that was taken over": {[]any{"SET", "a", "other"}, func(rdb *redis.Client) (any, error) { return examples.UnlockExecIf(ctx, rdb, "a", "5") },
			false, []any{"other", nil}},
	} {
		t.Run(name, func(t *testing.T) {
			rdb := connect(t)
			require.NoError(t, rdb.Set(ctx, "a", 5, 0).Err())
			r := &rival{strike: func() { require.NoError(t, rdb.Do(ctx, tc.strike...).Err()) }}
			rdb.AddHook(r)
			answer, err := tc.call(rdb)
			require.NoError(t, err)
			require.Equal(t, tc.answer, answer)
			require.Equal(t, tc.data, rdb.MGet(ctx, "a", "b").Val())
			require.Equal(t, 1, r.lost)
		})
	}
}

func TestExecIfReportsErrors(t *testing.T) {
	ctx, rdb := t.Context(), connect(t)
	require.NoError(t, rdb.RPush(ctx, "list", "x").Err())
	_, err := examples.UnlockExecIf(ctx, rdb, "list", "token")
	require.ErrorContains(t, err, "WRONGTYPE")

	require.NoError(t, rdb.Set(ctx, "padded", "01", 0).Err()) // a number to Go, and none to INCR
	admitted, err := examples.RateLimitExecIf(ctx, rdb, "padded", 5, time.Hour)
	require.ErrorContains(t, err, "not an integer")
	require.False(t, admitted)
}

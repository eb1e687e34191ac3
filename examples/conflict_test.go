package examples_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/examples"
	"github.com/tandemkv/tandem/server/servertest"
)

// A loop is one call of an example. It returns the answer as text.
type loop func(context.Context, *redis.Client) (string, error)

func printed[T any](answer T, err error) (string, error) { return fmt.Sprint(answer), err }

// An outcome is a loop's answer, and the reply to its case's inspect afterwards.
type outcome struct{ answer, data string }

type loopCase struct {
	watch, execIf loop
	seed, inspect string
	// alone is the outcome when nobody else writes.
	alone outcome
	// rivals are writes that come after the loop's reads, each with the outcome that it must lead to.
	rivals map[string]outcome
}

var loopCases = map[string]loopCase{
	"incr": {
		watch: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.Incr(ctx, rdb, "n"))
		},
		execIf: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.IncrExecIf(ctx, rdb, "n"))
		},
		seed: "SET n 5", inspect: "GET n", alone: outcome{"6", `"6"`},
		rivals: map[string]outcome{"INCRBY n 10": {"16", `"16"`}, "DEL n": {"1", `"1"`}},
	},
	"zpop": {
		watch: func(ctx context.Context, rdb *redis.Client) (string, error) { return examples.ZPop(ctx, rdb, "z") },
		seed:  "ZADD z 1 a 2 b", inspect: "ZRANGE z 0 -1", alone: outcome{"a", `["b"]`},
		rivals: map[string]outcome{"ZPOPMIN z": {"b", "[]"}, "ZADD z 0 c": {"c", `["a" "b"]`}, "DEL z": {"", "[]"}},
	},
	"transfer": {
		watch: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.Transfer(ctx, rdb, "from", "to", 30))
		},
		execIf: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.TransferExecIf(ctx, rdb, "from", "to", 30))
		},
		seed: "SET from 100", inspect: "MGET from to", alone: outcome{"true", `["70" "30"]`},
		rivals: map[string]outcome{"DECRBY from 80": {"false", `["20" nil]`}, "INCRBY to 5": {"true", `["70" "35"]`}},
	},
	"ratelimit": {
		watch: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.RateLimit(ctx, rdb, "used", 3, time.Minute))
		},
		execIf: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.RateLimitExecIf(ctx, rdb, "used", 3, time.Minute))
		},
		seed: "SET used 2 EX 10", inspect: "EVAL return{redis.call('GET','used'),redis.call('TTL','used')} 0", alone: outcome{"true", `["3" 10]`},
		rivals: map[string]outcome{"INCR used": {"false", `["3" 10]`}, "DEL used": {"true", `["1" 60]`}},
	},
	"lock": {
		watch: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.Unlock(ctx, rdb, "lock", "mine"))
		},
		execIf: func(ctx context.Context, rdb *redis.Client) (string, error) {
			return printed(examples.UnlockExecIf(ctx, rdb, "lock", "mine"))
		},
		seed: "SET lock mine", inspect: "GET lock", alone: outcome{"true", "nil"},
		rivals: map[string]outcome{"SET lock theirs": {"false", `"theirs"`}, "DEL lock": {"false", "nil"}},
	},
}

// run calls a loop on a seeded server that arrange has prepared, and requires an outcome after so many lost EXECs.
func (c loopCase) run(t *testing.T, call loop, arrange func(*servertest.Server), lost int64, want outcome) {
	s := servertest.Start(t)
	rdb := redis.NewClient(&redis.Options{Addr: s.Addr()})
	defer rdb.Close()
	s.Do(strings.Fields(c.seed)...)
	arrange(s)

	answer, err := call(t.Context(), rdb)
	if want.answer == "" {
		require.ErrorIs(t, err, redis.Nil)
	} else {
		require.NoError(t, err)
	}
	require.Equal(t, want, outcome{answer, s.Do(strings.Fields(c.inspect)...).String()})
	require.Contains(t, s.Do("TXN", "CONFLICTS").String(), fmt.Sprintf(`"aborts" %d `, lost))
}

func TestLoopsOutlastLostExecs(t *testing.T) {
	for name, c := range loopCases {
		t.Run(name, func(t *testing.T) { c.run(t, c.watch, func(s *servertest.Server) { s.LoseExecs(3) }, 3, c.alone) })
	}
}

func TestLoopsDecideAgainAfterARivalsWrite(t *testing.T) {
	for name, c := range loopCases {
		for write, want := range c.rivals {
			arrange := func(s *servertest.Server) { s.BeforeExec(func() { s.Do(strings.Fields(write)...) }) }
			t.Run(name+"/watch/"+write, func(t *testing.T) { c.run(t, c.watch, arrange, 1, want) })
			if c.execIf != nil {
				t.Run(name+"/exec-if/"+write, func(t *testing.T) { c.run(t, c.execIf, arrange, 1, want) })
			}
		}
	}
}

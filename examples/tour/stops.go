package main

import (
	"context"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/examples"
)

// A stop is one example. The commands and answers have go-redis's loose types.
type stop struct {
	name, story    string
	setup, inspect []any
	calls          int
	styles         []style
}

// A style makes the i-th call of an example in one way.
type style struct {
	name string
	call func(ctx context.Context, rdb *redis.Client, i int) (any, error)
}

func stops() []stop { return []stop{zpop(), incr(), transfer(), rateLimit(), lock(), noRollback()} }

func zpop() stop {
	return stop{
		name: "zpop", story: "pop twice from the jobs wash, dry and fold",
		setup:   []any{"ZADD", "jobs", 1, "wash", 2, "dry", 3, "fold"},
		inspect: []any{"ZRANGE", "jobs", 0, -1},
		calls:   2,
		styles: []style{
			{"WATCH", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.ZPop(ctx, rdb, "jobs")
			}},
			{"script", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.Script("zpop").Run(ctx, rdb, []string{"jobs"}).Text()
			}},
		},
	}
}

func incr() stop {
	return stop{
		name: "incr", story: "add one to 40, twice",
		setup:   []any{"SET", "visits", 40},
		inspect: []any{"GET", "visits"},
		calls:   2,
		styles: []style{
			{"WATCH", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.Incr(ctx, rdb, "visits")
			}},
			{"script", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.Script("incr").Run(ctx, rdb, []string{"visits"}).Int64()
			}},
		},
	}
}

func transfer() stop {
	return stop{
		name: "transfer", story: "move 60 out of a balance of 100, twice",
		setup:   []any{"MSET", "checking", 100, "savings", 0},
		inspect: []any{"MGET", "checking", "savings"},
		calls:   2,
		styles: []style{
			{"WATCH", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.Transfer(ctx, rdb, "checking", "savings", 60)
			}},
			{"script", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.Script("transfer").Run(ctx, rdb, []string{"checking", "savings"}, 60).Bool()
			}},
		},
	}
}

func rateLimit() stop {
	return stop{
		name: "ratelimit", story: "make three requests where two a minute are allowed",
		setup:   []any{"DEL", "requests"},
		inspect: []any{"GET", "requests"},
		calls:   3,
		styles: []style{
			{"WATCH", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.RateLimit(ctx, rdb, "requests", 2, time.Minute)
			}},
			{"script", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				return examples.Script("ratelimit").Run(ctx, rdb, []string{"requests"}, 2, time.Minute.Milliseconds()).Bool()
			}},
		},
	}
}

func lock() stop {
	tokens := []string{"stranger", "owner"}
	return stop{
		name: "lock", story: "release a lock as a stranger, and then as its owner",
		setup:   []any{"SET", "lock", "owner", "NX", "PX", 30_000},
		inspect: []any{"EXISTS", "lock"},
		calls:   len(tokens),
		styles: []style{
			{"WATCH", func(ctx context.Context, rdb *redis.Client, i int) (any, error) {
				return examples.Unlock(ctx, rdb, "lock", tokens[i])
			}},
			{"script", func(ctx context.Context, rdb *redis.Client, i int) (any, error) {
				return examples.Script("lock").Run(ctx, rdb, []string{"lock"}, tokens[i]).Bool()
			}},
		},
	}
}

func noRollback() stop {
	script := func(call string) style {
		return style{"redis." + call, func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
			replies, err := examples.Script("norollback").Run(ctx, rdb, []string{"from", "log", "to"}, call).Slice()
			if err != nil {
				return shorten(err), nil
			}
			return []any{replies[0], shorten(replies[1]), replies[2]}, nil
		}}
	}
	return stop{
		name: "norollback", story: "move 30 out of a balance of 100, with a command in the middle that fails",
		setup:   []any{"MSET", "from", 100, "log", "text", "to", 0},
		inspect: []any{"MGET", "from", "to"},
		calls:   1,
		styles: []style{
			{"MULTI/EXEC", func(ctx context.Context, rdb *redis.Client, _ int) (any, error) {
				commands, failure := examples.NoRollback(ctx, rdb, "from", "log", "to")
				return []any{commands[0].(*redis.IntCmd).Val(), shorten(failure), commands[2].(*redis.IntCmd).Val()}, nil
			}},
			script("call"),
			script("pcall"),
		},
	}
}

// shorten cuts an error down to its code, such as WRONGTYPE.
func shorten(reply any) any {
	if err, ok := reply.(error); ok {
		return strings.Fields(err.Error())[0]
	}
	return reply
}

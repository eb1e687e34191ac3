package examples

import (
	"context"

	"github.com/redis/go-redis/v9"
)

// NoRollback sends three writes in one transaction: take 30 from a balance,
// push a note on a list, and add 30 to another balance. When log holds
// something other than a list, the push fails and the other two take effect
// all the same.
//
// It returns the three commands, each with its own reply or error, and the
// first of those errors.
func NoRollback(ctx context.Context, rdb *redis.Client, from, log, to string) ([]redis.Cmder, error) {
	return rdb.TxPipelined(ctx, func(multi redis.Pipeliner) error {
		multi.DecrBy(ctx, from, 30)
		multi.RPush(ctx, log, "moved")
		multi.IncrBy(ctx, to, 30)
		return nil
	})
}

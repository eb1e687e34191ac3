package examples

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

// RateLimit admits up to limit requests in a window that opens with the first
// of them. It reports whether this request is admitted.
func RateLimit(ctx context.Context, rdb *redis.Client, key string, limit int64, window time.Duration) (admitted bool, err error) {
	err = retry(ctx, rdb, func(tx *redis.Tx) error {
		used, err := number(tx.Get(ctx, key))
		if err != nil {
			return err
		}
		if admitted = used < limit; !admitted {
			return nil
		}
		_, err = tx.TxPipelined(ctx, func(multi redis.Pipeliner) error {
			multi.Incr(ctx, key)
			if used == 0 {
				multi.PExpire(ctx, key, window)
			}
			return nil
		})
		return err
	}, key)
	return admitted && err == nil, err
}

// RateLimitExecIf is RateLimit with a condition on EXEC in place of WATCH.
func RateLimitExecIf(ctx context.Context, rdb *redis.Client, key string, limit int64, window time.Duration) (admitted bool, err error) {
	for {
		get := rdb.Get(ctx, key)
		used, err := number(get)
		if err != nil || used >= limit {
			return false, err
		}
		writes := [][]any{{"incr", key}}
		if used == 0 {
			writes = append(writes, []any{"pexpire", key, window.Milliseconds()})
		}
		committed, err := execIf(ctx, rdb, unchanged(key, get), writes...)
		if committed || err != nil {
			return err == nil, err
		}
	}
}

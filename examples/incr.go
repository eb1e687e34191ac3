package examples

import (
	"context"

	"github.com/redis/go-redis/v9"
)

// Incr adds one to a counter by reading it and writing it back, and returns
// the new value.
func Incr(ctx context.Context, rdb *redis.Client, key string) (value int64, err error) {
	err = retry(ctx, rdb, func(tx *redis.Tx) error {
		old, err := number(tx.Get(ctx, key))
		if err != nil {
			return err
		}
		value = old + 1
		_, err = tx.TxPipelined(ctx, func(multi redis.Pipeliner) error {
			multi.Set(ctx, key, value, 0)
			return nil
		})
		return err
	}, key)
	return value, err
}

// IncrExecIf is Incr with a condition on EXEC in place of WATCH.
func IncrExecIf(ctx context.Context, rdb *redis.Client, key string) (value int64, err error) {
	for {
		get := rdb.Get(ctx, key)
		old, err := number(get)
		if err != nil {
			return 0, err
		}
		committed, err := execIf(ctx, rdb, unchanged(key, get), []any{"set", key, old + 1})
		if committed || err != nil {
			return old + 1, err
		}
	}
}

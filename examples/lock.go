package examples

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"
)

// Unlock deletes a lock if it still holds the caller's token, and reports
// whether it did. A bare DEL would free the next owner's lock whenever the
// caller's lease had run out.
func Unlock(ctx context.Context, rdb *redis.Client, key, token string) (released bool, err error) {
	err = retry(ctx, rdb, func(tx *redis.Tx) error {
		owner, err := tx.Get(ctx, key).Result()
		if err != nil && !errors.Is(err, redis.Nil) {
			return err
		}
		if released = err == nil && owner == token; !released {
			return nil
		}
		_, err = tx.TxPipelined(ctx, func(multi redis.Pipeliner) error {
			multi.Del(ctx, key)
			return nil
		})
		return err
	}, key)
	return released && err == nil, err
}

// UnlockExecIf is Unlock with a condition on EXEC in place of WATCH. The caller
// knows the value to expect, so there is nothing to read and nothing to retry.
func UnlockExecIf(ctx context.Context, rdb *redis.Client, key, token string) (released bool, err error) {
	return execIf(ctx, rdb, []any{"ifeq", key, token}, []any{"del", key})
}

package examples

import (
	"context"

	"github.com/redis/go-redis/v9"
)

// ZPop removes and returns the member with the lowest score. The error is
// redis.Nil if the sorted set is empty.
func ZPop(ctx context.Context, rdb *redis.Client, key string) (member string, err error) {
	err = retry(ctx, rdb, func(tx *redis.Tx) error {
		first, err := tx.ZRange(ctx, key, 0, 0).Result()
		if err != nil {
			return err
		}
		if len(first) == 0 {
			member = ""
			return redis.Nil
		}
		member = first[0]
		_, err = tx.TxPipelined(ctx, func(multi redis.Pipeliner) error {
			multi.ZRem(ctx, key, member)
			return nil
		})
		return err
	}, key)
	return member, err
}

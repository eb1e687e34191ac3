package examples

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"
)

// Transfer moves an amount from one balance to another, unless that would
// take the first below zero. It reports whether the amount moved.
func Transfer(ctx context.Context, rdb *redis.Client, from, to string, amount int64) (moved bool, err error) {
	if amount <= 0 || from == to {
		return false, errors.New("a transfer needs two accounts and a positive amount")
	}
	err = retry(ctx, rdb, func(tx *redis.Tx) error {
		// One pipeline reads both balances in one round trip.
		var source, target *redis.StringCmd
		_, _ = tx.Pipelined(ctx, func(pipe redis.Pipeliner) error { // each command keeps its own error
			source, target = pipe.Get(ctx, from), pipe.Get(ctx, to)
			return nil
		})
		has, err := number(source)
		if err != nil {
			return err
		}
		other, err := number(target)
		if err != nil {
			return err
		}
		if moved = has >= amount; !moved {
			return nil
		}
		_, err = tx.TxPipelined(ctx, func(multi redis.Pipeliner) error {
			multi.MSet(ctx, from, has-amount, to, other+amount)
			return nil
		})
		return err
	}, from, to)
	return moved && err == nil, err
}

package examples

import (
	"cmp"
	"context"
	"errors"

	"github.com/redis/go-redis/v9"
)

var errBadTransfer = errors.New("a transfer needs two accounts and a positive amount")

// Transfer moves an amount from one balance to another, unless that would
// take the first below zero. It reports whether the amount moved.
func Transfer(ctx context.Context, rdb *redis.Client, from, to string, amount int64) (moved bool, err error) {
	if amount <= 0 || from == to {
		return false, errBadTransfer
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

// TransferExecIf is Transfer with conditions on EXEC in place of WATCH.
func TransferExecIf(ctx context.Context, rdb *redis.Client, from, to string, amount int64) (moved bool, err error) {
	if amount <= 0 || from == to {
		return false, errBadTransfer
	}
	for {
		pipe := rdb.Pipeline()
		source, target := pipe.Get(ctx, from), pipe.Get(ctx, to)
		_, _ = pipe.Exec(ctx) // each command keeps its own error
		has, sourceErr := number(source)
		other, targetErr := number(target)
		if err := cmp.Or(sourceErr, targetErr); err != nil || has < amount {
			return false, err
		}
		conditions := append(unchanged(from, source), unchanged(to, target)...)
		committed, err := execIf(ctx, rdb, conditions, []any{"mset", from, has - amount, to, other + amount})
		if committed || err != nil {
			return err == nil, err
		}
	}
}

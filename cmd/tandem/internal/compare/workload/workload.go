// Package workload turns the examples into races. Each workload keeps its own
// account of what the clients were told, and checks the data against it.
package workload

import (
	"context"
	"errors"
	"slices"
	"strconv"

	"github.com/redis/go-redis/v9"

	"github.com/tandemkv/tandem/cmd/tandem/internal/compare/race"
)

// batch bounds the items in one command, so that a shared server isn't held up.
const batch = 1000

// All returns the built-in workloads.
func All() []race.Workload {
	return []race.Workload{zpop(), incr(), transfer(), rateLimit(), lock()}
}

// A keySet is the keys of one round.
type keySet []string

func newKeySet(prefix string, n int) keySet {
	keys := make(keySet, n)
	for i := range keys {
		keys[i] = prefix + strconv.Itoa(i)
	}
	return keys
}

// Fill creates nothing, for the workloads that start from missing keys.
func (keySet) Fill(context.Context, *redis.Client) error { return nil }

// Clear deletes by name, since a SCAN would walk all of a shared database.
func (k keySet) Clear(ctx context.Context, rdb *redis.Client) error {
	for keys := range slices.Chunk(k, batch) {
		if err := rdb.Del(ctx, keys...).Err(); err != nil {
			return err
		}
	}
	return nil
}

// values returns what each key holds, and "" for a missing one.
func (k keySet) values(ctx context.Context, rdb *redis.Client) ([]string, error) {
	values := make([]string, 0, len(k))
	for keys := range slices.Chunk(k, batch) {
		replies, err := rdb.MGet(ctx, keys...).Result()
		if err != nil {
			return nil, err
		}
		for _, reply := range replies {
			value, _ := reply.(string)
			values = append(values, value)
		}
	}
	return values, nil
}

// numbers returns the integer in each key, and 0 for a missing one.
func (k keySet) numbers(ctx context.Context, rdb *redis.Client) ([]int64, error) {
	values, err := k.values(ctx, rdb)
	if err != nil {
		return nil, err
	}
	numbers := make([]int64, len(values))
	for i, value := range values {
		if numbers[i], err = strconv.ParseInt(value, 10, 64); err != nil && value != "" {
			return nil, race.Violationf("a key that should hold a number holds %q", value)
		}
	}
	return numbers, nil
}

// orEmpty reads a null reply as the empty string.
func orEmpty(text string, err error) (string, error) {
	if errors.Is(err, redis.Nil) {
		return "", nil
	}
	return text, err
}

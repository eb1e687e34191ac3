// Package examples holds small pieces of logic written twice: as a Lua script,
// in NAME.lua, and as a go-redis WATCH loop, in NAME.go. The two halves of a
// pair give the same answer and leave the same data. Where the state is strings,
// NAME.go has a third way, which puts conditions on EXEC in place of WATCH.
//
// "tandem compare" runs this code as it stands, so what it measures is what
// can be read here.
package examples

import (
	"context"
	"embed"
	"errors"

	"github.com/redis/go-redis/v9"
)

//go:embed *.lua
var scripts embed.FS

// Script returns the script in name+".lua", or nil if there is no such file.
func Script(name string) *redis.Script {
	source, err := scripts.ReadFile(name + ".lua")
	if err != nil {
		return nil
	}
	return redis.NewScript(string(source))
}

// retry is the WATCH loop. It watches the keys and calls attempt, which reads,
// decides, and sends its writes between MULTI and EXEC. If another client has
// changed a watched key by then, EXEC runs nothing and the loop starts over.
// It gives up only when ctx ends.
func retry(ctx context.Context, rdb *redis.Client, attempt func(*redis.Tx) error, keys ...string) error {
	for {
		err := rdb.Watch(ctx, attempt, keys...)
		if !errors.Is(err, redis.TxFailedErr) {
			return err
		}
	}
}

// number reads the reply to a GET as an integer, and a missing key as zero.
func number(get *redis.StringCmd) (int64, error) {
	n, err := get.Int64()
	if errors.Is(err, redis.Nil) {
		return 0, nil
	}
	return n, err
}

// execIf sends writes between MULTI and an EXEC with conditions, in one round
// trip, and reports whether they held. go-redis's TxPipeline can't give EXEC
// arguments, so this is a plain pipeline.
func execIf(ctx context.Context, rdb *redis.Client, conditions []any, writes ...[]any) (committed bool, err error) {
	pipe := rdb.Pipeline()
	pipe.Do(ctx, "multi")
	for _, write := range writes {
		pipe.Do(ctx, write...)
	}
	exec := pipe.Do(ctx, append([]any{"exec"}, conditions...)...)
	if _, err := pipe.Exec(ctx); errors.Is(err, redis.Nil) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	replies, err := exec.Slice()
	for _, reply := range replies {
		if failure, failed := reply.(error); failed {
			return true, failure
		}
	}
	return true, err
}

// unchanged is the condition that a key is still as a GET found it.
func unchanged(key string, get *redis.StringCmd) []any {
	if errors.Is(get.Err(), redis.Nil) {
		return []any{"nx", key}
	}
	return []any{"ifeq", key, get.Val()}
}

// Package examples holds small pieces of logic written twice: as a Lua script,
// in NAME.lua, and as a go-redis WATCH loop, in NAME.go. The two halves of a
// pair give the same answer and leave the same data.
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

package engine

import (
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestCollectionsKeepKeysOfEveryLength(t *testing.T) {
	r := newRig(t)
	commands := map[string]string{"hash": "HSET $k f v", "list": "RPUSH $k v", "set": "SADD $k v", "zset": "ZADD $k 1 v", "stream": "XADD $k * f v"}
	each := func(visit func(kind, key string)) {
		for kind := range commands {
			for length := range 2 * maxInlineKey {
				visit(kind, kind+strings.Repeat("k", length))
			}
		}
	}
	each(func(kind, key string) { r.do(strings.ReplaceAll(commands[kind], "$k", key)) })
	runtime.GC()
	each(func(kind, key string) {
		it := r.dbs[0].get(key)
		require.NotNil(t, it, key)
		require.Equal(t, kind, it.typeName())
		require.Equal(t, 1, it.collection().Len())
	})
}

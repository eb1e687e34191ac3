package engine

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/engine/internal/pack"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	pack.DropSpares()
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// In its commands, $k stands for the key, $i for an element's number and $v for a text of that element's own.
type growth struct{ add, remove, trim string }

func TestUsedMemoryFollowsTheHeap(t *testing.T) {
	const elements = 8000
	for name, g := range map[string]growth{
		"strings":          {add: "SET $k:$i $v EX 1000", remove: "DEL $k:$i"},
		"appended string":  {add: "APPEND $k $v", trim: "SET $k $v"},
		"list":             {add: "RPUSH $k $v", remove: "LPOP $k", trim: "LTRIM $k -1 -1"},
		"list of integers": {add: "RPUSH $k 170000$i", remove: "LPOP $k", trim: "LTRIM $k -1 -1"},
		"hash":             {add: "HSET $k $i $v", remove: "HDEL $k $i"},
		"long values":      {add: "HSET $k $i $v$v$v$v", remove: "HSET $k $i 1"},
		"set":              {add: "SADD $k $v", remove: "SREM $k $v"},
		"set of integers":  {add: "SADD $k $i", remove: "SREM $k $i"},
		"sorted set":       {add: "ZADD $k $i $v", remove: "ZREM $k $v", trim: "ZREMRANGEBYRANK $k 0 -2"},
		"stream":           {add: "XADD $k 1-$i f $v", remove: "XDEL $k 1-$i", trim: "XTRIM $k MAXLEN 1"},
	} {
		for _, size := range []int{40, 200, elements} {
			t.Run(fmt.Sprint(name, "/", size), func(t *testing.T) {
				r := &rig{Engine: New(Options{})}
				runtime.GC() // the pools' contents go with the second collection
				heap, used := liveHeap(), r.UsedMemory()
				step := func(name, command string, applies func(i int) bool) {
					if command == "" {
						return
					}
					for n := range elements {
						if i := n % size; applies(i) {
							line := strings.ReplaceAll(command, "$k", "k"+strconv.Itoa(n/size))
							line = strings.ReplaceAll(strings.ReplaceAll(line, "$v", "an-element-named-$i"), "$i", strconv.Itoa(i))
							if reply := r.do(line); reply[0] == '-' {
								require.Fail(t, reply, line)
							}
						}
					}
					// The allocator rounds sizes up, and a little of the heap is never the data's.
					held := float64(liveHeap() - heap)
					assert.InDelta(t, held, r.UsedMemory()-used, held/4+16<<10, name)
				}
				step("grown", g.add, func(int) bool { return true })
				step("thinned", g.remove, func(i int) bool { return i%3 != 0 })
				step("trimmed", g.trim, func(i int) bool { return i == 0 })
				if g.trim == "" {
					step("nearly empty", g.remove, func(i int) bool { return i != 0 })
				}
			})
		}
	}
}

package engine

import (
	"slices"

	"github.com/tandemkv/tandem/engine/internal/dict"
)

// FirstKey returns what is probably the first key among args, or nil. It needs no lock.
func (cmd *Command) FirstKey(args [][]byte) []byte {
	if len(cmd.Keys) == 0 {
		return nil
	}
	spec := &cmd.Keys[0]
	position := spec.First
	if spec.Counted {
		position++
	}
	if position == 0 || position >= len(args) {
		return nil
	}
	return args[position]
}

// Prefetch says that keys are about to be used. It changes nothing but speed: a
// look-up is mostly waiting for memory, and here the waits of a batch overlap.
func (e *Engine) Prefetch(db int, keys [][]byte) {
	var buffer [dict.PrefetchSize]*item
	var sum int
	for some := range slices.Chunk(keys, dict.PrefetchSize) {
		items := e.dbs[db].items.Prefetch(some, buffer[:0])
		for _, it := range items {
			sum += int(it.room)
		}
		for _, it := range items {
			sum += it.probe()
		}
	}
	e.prefetched = sum
}

// probe reads the parts of an item that may lie in other cache lines than its head.
func (it *item) probe() int {
	last := func(s []byte) int {
		if len(s) == 0 {
			return 0
		}
		return int(s[len(s)-1])
	}
	if it.isString() {
		return last(it.bytes())
	}
	return last(word(it.Key())) + it.collection().Len()
}

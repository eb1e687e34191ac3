package engine

import (
	"slices"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/record"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// A Hint is what a command will probably look up: its first key, and maybe a field or member of that.
type Hint struct{ key, member []byte }

// AppendHint appends the hint for a call with args, if it has one. It needs no lock.
func (cmd *Command) AppendHint(hints []Hint, args [][]byte) []Hint {
	if len(cmd.Keys) == 0 {
		return hints
	}
	spec := &cmd.Keys[0]
	position := spec.First
	if spec.Counted {
		position++
	}
	if position == 0 || max(position, cmd.member) >= len(args) {
		return hints
	}
	if cmd.member == 0 {
		return append(hints, Hint{key: args[position]})
	}
	return append(hints, Hint{args[position], args[cmd.member]})
}

// Prefetch says that some commands are about to run. It changes nothing but speed: a
// look-up is mostly waiting for memory, and here the waits of a batch overlap.
func (e *Engine) Prefetch(db int, hints []Hint) {
	if items := &e.dbs[db].items; items.Len() > 0 {
		for some := range slices.Chunk(hints, dict.BatchSize) {
			e.prefetched = prefetchItems(items, some)
		}
	}
}

func prefetchItems(table *itemTable, hints []Hint) (sum int) {
	var batch dict.Batch[itemRef]
	for i := range hints {
		batch.Add(&table.Table, text.String(hints[i].key))
	}
	var items [dict.BatchSize]*item
	batch.Likely(func(i int, ref itemRef) { items[i] = ref.item() })
	for _, it := range items[:len(hints)] {
		if it != nil {
			sum += int(it.room)
		}
	}
	collections := false
	for i, it := range items[:len(hints)] {
		switch {
		case it == nil:
		case it.isString():
			sum += lastByte(it.bytes())
			items[i] = nil
		case it.isClosed():
			run := it.run()
			sum += run.Touch()
			items[i] = nil
		default:
			sum += lastByte(word(it.Key())) + it.collection().Len()
			collections = true
		}
	}
	if collections {
		sum += prefetchMembers(items[:len(hints)], hints)
	}
	return sum
}

// prefetchMembers takes a collection's item, or nil, for each hint.
func prefetchMembers(items []*item, hints []Hint) int {
	var batch record.Batch
	for i, it := range items {
		if it == nil {
			continue
		}
		switch value := it.collection().(type) {
		case *hash.Hash:
			value.Expect(&batch, hints[i].member)
		case *set.Set:
			value.Expect(&batch, hints[i].member)
		case *zset.Set:
			value.Expect(&batch, hints[i].member)
		}
	}
	return batch.Load()
}

// lastByte reads the part of s that is likeliest to lie in another cache line than its owner.
func lastByte(s []byte) int {
	if len(s) == 0 {
		return 0
	}
	return int(s[len(s)-1])
}

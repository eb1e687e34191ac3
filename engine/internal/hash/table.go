package hash

import (
	"encoding/binary"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// A pair is one allocation with the field's length, the field and the value.
type pair string

const lengthSize = 4

func newPair(field, value []byte) pair {
	block := make([]byte, 0, lengthSize+len(field)+len(value))
	block = binary.LittleEndian.AppendUint32(block, uint32(len(field)))
	return pair(text.String(append(append(block, field...), value...)))
}

func (p pair) entry() Entry {
	block := text.Bytes(string(p))
	middle := lengthSize + int(binary.LittleEndian.Uint32(block))
	return Entry{block[lengthSize:middle:middle], block[middle:]}
}

// Key returns the field.
func (p pair) Key() string { return text.String(p.entry().Field) }

// A table holds a large hash.
type table struct {
	pairs     dict.Table[pair]
	pairBytes int
	tally     pack.Tally
}

func (t *table) put(field, value []byte) (added bool) {
	fresh := newPair(field, value)
	old := t.pairs.Find(fresh.Key())
	if old == nil {
		t.pairs.Add(fresh)
	} else {
		t.uncount(*old)
		*old = fresh
	}
	t.pairBytes += len(fresh)
	t.tally.Came(max(len(field), len(value)), t.pairs.Len())
	return old == nil
}

func (t *table) remove(field []byte) bool {
	old, found := t.pairs.Delete(text.String(field))
	if found {
		t.uncount(old)
	}
	return found
}

func (t *table) uncount(p pair) {
	t.pairBytes -= len(p)
	e := p.entry()
	t.tally.Went(max(len(e.Field), len(e.Value)))
}

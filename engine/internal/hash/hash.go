// Package hash is the hash type: fields with values.
//
// A small hash is one run of bytes, in the order in which its fields were added. One
// that outgrows Redis's limits for that moves to a hash table for good. A hash copies what it
// is given. What it returns is a view, never to be written to, and good until the next change.
package hash

import (
	"iter"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// Up to these limits a hash stays packed.
const (
	maxPackedLen  = 512
	maxPackedText = 64
)

// An Entry is a field with its value.
type Entry struct{ Field, Value []byte }

// New returns an empty hash.
func New() *Hash { return new(Hash) }

// Clone returns a copy that changes independently of h.
func (h *Hash) Clone() *Hash {
	if h.table() == nil {
		return withPacked(slices.Clone(h.packed()), h.count)
	}
	clone := &table{pairBytes: h.table().pairBytes}
	for p := range h.table().pairs.All() {
		clone.pairs.Add(p)
	}
	return withTable(clone)
}

// Type returns the answer of TYPE.
func (h *Hash) Type() string { return "hash" }

// Encoding names the encoding that Redis would use.
func (h *Hash) Encoding() string {
	if h.table() == nil {
		return "listpack"
	}
	return "hashtable"
}

// Len returns the number of fields. A nil hash has none.
func (h *Hash) Len() int {
	switch {
	case h == nil:
		return 0
	case h.table() == nil:
		return int(h.count)
	}
	return h.table().pairs.Len()
}

// Size estimates the bytes held.
func (h *Hash) Size() int {
	if h.table() == nil {
		return int(unsafe.Sizeof(*h)) + cap(h.packed())
	}
	return int(unsafe.Sizeof(*h)+unsafe.Sizeof(*h.table())) + h.table().pairs.Size() + h.table().pairBytes
}

// Get returns a field's value. The hash may be nil.
func (h *Hash) Get(field []byte) (value []byte, found bool) {
	switch {
	case h == nil:
	case h.table() != nil:
		if p := h.table().pairs.Find(text.String(field)); p != nil {
			return p.entry().Value, true
		}
	default:
		if start, end := h.packed().find(field); start < end {
			return h.packed()[start+2+len(field) : end : end], true
		}
	}
	return nil, false
}

// Put gives a field a value, and reports whether the field is new. Neither may be a view of h.
func (h *Hash) Put(field, value []byte) (added bool) {
	if h.table() == nil && max(len(field), len(value)) > maxPackedText {
		h.unpack()
	}
	if h.table() != nil {
		return h.table().put(field, value)
	}
	start, end := h.packed().find(field)
	*h = *withPacked(h.packed().put(start, end, field, value), h.count)
	if start == end {
		if h.count++; h.count > maxPackedLen {
			h.unpack()
		}
	}
	return start == end
}

// PutAll puts fields and values that come by turns, and returns how many fields are new.
func (h *Hash) PutAll(pairs [][]byte) (added int) {
	if h.count == 0 {
		h.reserve(pairs)
	}
	for i := 0; i < len(pairs); i += 2 {
		if h.Put(pairs[i], pairs[i+1]) {
			added++
		}
	}
	return added
}

// reserve sizes a new hash for pairs at once, so that filling it leaves no garbage.
func (h *Hash) reserve(pairs [][]byte) {
	size := 0
	for i := 0; i < len(pairs); i += 2 {
		size += packedSize(pairs[i], pairs[i+1])
	}
	if size <= maxPackedLen*2*(1+maxPackedText) {
		*h = *withPacked(allocate(size), 0)
	}
}

func (h *Hash) unpack() {
	t := new(table)
	for e := range h.All() {
		t.put(e.Field, e.Value)
	}
	*h = *withTable(t)
}

// Remove deletes a field and reports whether it was there. The hash may be nil.
func (h *Hash) Remove(field []byte) bool {
	switch {
	case h == nil:
		return false
	case h.table() != nil:
		return h.table().remove(field)
	}
	start, end := h.packed().find(field)
	if start < end {
		*h = *withPacked(h.packed().resize(start, end, 0), h.count-1)
	}
	return start < end
}

// All yields every entry. The hash may be nil, and must not change meanwhile.
func (h *Hash) All() iter.Seq[Entry] {
	return func(yield func(Entry) bool) { h.each(yield) } // unlike a method value, this allocates nothing
}

func (h *Hash) each(yield func(Entry) bool) {
	switch {
	case h == nil:
	case h.table() != nil:
		h.table().pairs.All()(func(p pair) bool { return yield(p.entry()) })
	default:
		for offset := 0; offset < len(h.packed()); {
			var e Entry
			if e, offset = h.packed().at(offset); !yield(e) {
				return
			}
		}
	}
}

// Random returns one entry of a hash that isn't empty, each with the same chance.
func (h *Hash) Random() Entry {
	if h.table() != nil {
		return h.table().pairs.Random().entry()
	}
	e, next := h.packed().at(0)
	for range rand.IntN(h.Len()) {
		e, next = h.packed().at(next)
	}
	return e
}

// Scan is dict.Table.Scan over the fields. A packed hash takes one step, in order.
func (h *Hash) Scan(cursor uint64, visit func(Entry)) uint64 {
	if h.table() != nil {
		return h.table().pairs.Scan(cursor, func(p pair) { visit(p.entry()) })
	}
	for e := range h.All() {
		visit(e)
	}
	return 0
}

// A Batch gathers look-ups of fields that are about to be made.
type Batch = dict.Batch[pair]

// Expect readies a look-up of field, which is nil if it isn't known. The caller must keep
// the result, as that of Batch.Load.
func (h *Hash) Expect(b *Batch, field []byte) (sum int) {
	const cacheLine, firstLines = 64, 8
	if t := h.table(); t == nil {
		for p, i := h.packed(), 0; i < min(len(p), firstLines*cacheLine); i += cacheLine {
			sum += int(p[i])
		}
	} else if field != nil && t.pairs.Len() > 0 {
		b.Add(&t.pairs, text.String(field))
	}
	return sum
}

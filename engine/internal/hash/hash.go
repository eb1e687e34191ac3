// Package hash is the hash type: fields with values.
//
// A small hash is one run of bytes, in the order in which its fields were added. Any other
// is a hash table until it has shrunk. A hash copies what it is given.
// What it returns is a view, never to be written to, and good until the next change.
package hash

import (
	"iter"
	"math/rand/v2"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/record"
	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	// maxPackedLen is the most fields of a packed hash.
	maxPackedLen = 512
	// Beyond Redis's limits a hash stays packed only while it is this small. That takes in
	// a job or a session with a document in one field, and a search still passes few cells.
	maxOutgrownLen, maxOutgrownBytes = 64, 6 << 10
)

// A Hash maps fields to values.
type Hash struct{ box pack.Box[record.Table] }

// table returns nil while the hash is packed.
func (h *Hash) table() *record.Table { return h.box.Large() }

func (h *Hash) packed() packed { return h.box.Bytes() }

// compact reports whether Redis would use its compact encoding.
func (h *Hash) compact() bool { return h.table() == nil && h.box.Form&outgrown == 0 }

// An Entry is a field with its value.
type Entry struct{ Field, Value []byte }

func entryOf(r *record.Record) Entry { return Entry{text.Bytes(r.Key()), r.Value()} }

// New returns an empty hash.
func New() *Hash { return new(Hash) }

// Clone returns a copy that changes independently of h.
func (h *Hash) Clone() *Hash {
	clone := New()
	if h.table() == nil {
		clone.box.Run = h.box.Clone()
		return clone
	}
	clone.box.Unpack(h.table().Clone())
	return clone
}

// Type returns the answer of TYPE.
func (h *Hash) Type() string { return "hash" }

// Encoding names the encoding that Redis would use.
func (h *Hash) Encoding() string {
	if h.compact() {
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
		return h.box.Count()
	}
	return h.table().Len()
}

// Size estimates the bytes held.
func (h *Hash) Size() int {
	if h.table() == nil {
		return int(unsafe.Sizeof(*h)) + h.box.Room()
	}
	return int(unsafe.Sizeof(*h)+unsafe.Sizeof(*h.table())) + h.table().Size()
}

// Get returns a field's value. The hash may be nil. A packed integer is appended to digits.
func (h *Hash) Get(field, digits []byte) (value []byte, found bool) {
	switch {
	case h == nil:
	case h.table() != nil:
		if r := h.table().Find(text.String(field)); r != nil {
			return r.Value(), true
		}
	default:
		if _, middle, end := h.packed().lookUp(field); middle < end {
			return h.packed().value(middle, digits), true
		}
	}
	return nil, false
}

// Put gives a field a value, and reports whether the field is new. Neither may be a view of h.
func (h *Hash) Put(field, value []byte) (added bool) {
	if h.table() == nil && (long(field) || len(value) > maxOutgrownBytes) {
		h.unpack()
	}
	if h.table() != nil {
		return h.table().Put(text.String(field), value)
	}
	p, added := h.packed().put(field, value)
	count := h.box.Count()
	if added {
		count++
	}
	if h.box.Hold(p, count); long(value) {
		h.box.Form |= outgrown
	}
	if count > maxPackedLen || !h.compact() && (count > maxOutgrownLen || len(p) > maxOutgrownBytes) {
		h.unpack()
	}
	return added
}

// PutAll puts fields and values that come by turns, and returns how many fields are new.
func (h *Hash) PutAll(pairs [][]byte) (added int) {
	if h.table() == nil && h.box.Room() == 0 {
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
	var room [maxCell]byte
	for _, s := range pairs {
		cell, rest := cellOf(&room, s)
		if size += len(cell) + len(rest); len(pairs) > 2*maxPackedLen || size > 2*maxPackedLen*maxCell {
			return
		}
	}
	h.box.Hold(pack.Allocate(size), 0)
}

func (h *Hash) unpack() {
	t := new(record.Table)
	for e := range h.All() {
		t.Add(text.String(e.Field), e.Value)
	}
	pack.Release(h.packed())
	h.box.Unpack(t)
}

// settle packs a table that has become small.
func (h *Hash) settle(t *record.Table) {
	if !t.Shrunk() {
		return
	}
	h.box.Run = pack.Run{Form: outgrown}
	for r := range t.All() {
		h.Put(text.Bytes(r.Key()), r.Value())
	}
}

// Remove deletes a field and reports whether it was there. The hash may be nil.
func (h *Hash) Remove(field []byte) bool {
	switch {
	case h == nil:
		return false
	case h.table() != nil:
		found := h.table().Remove(text.String(field))
		if found {
			h.settle(h.table())
		}
		return found
	}
	start, _, end := h.packed().lookUp(field)
	if start < end {
		h.box.Hold(pack.Splice(h.packed(), start, end, 0), h.box.Count()-1)
	}
	return start < end
}

// All yields every entry. The hash may be nil, and must not change meanwhile.
func (h *Hash) All() iter.Seq[Entry] {
	return func(yield func(Entry) bool) { h.Each(nil, yield) } // unlike a method value, this allocates nothing
}

// Each is All with some empty room to spell packed integers in.
func (h *Hash) Each(room []byte, yield func(Entry) bool) {
	switch {
	case h == nil:
	case h.table() != nil:
		h.table().All()(func(r *record.Record) bool { return yield(entryOf(r)) })
	default:
		digits := pack.DigitsIn(room)
		for offset := 0; offset < len(h.packed()); {
			var e Entry
			if e, offset = h.packed().entry(offset, &digits); !yield(e) {
				return
			}
		}
	}
}

// Random returns one entry of a hash that isn't empty, each with the same chance.
func (h *Hash) Random() Entry {
	if h.table() != nil {
		return entryOf(h.table().Random())
	}
	p, offset := h.packed(), 0
	for range rand.IntN(h.Len()) {
		offset = p.next(p.next(offset))
	}
	e, _ := p.entry(offset, new(pack.Digits))
	return e
}

// Scan is dict.Table.Scan over the fields. A packed hash takes one step from any cursor, in order.
func (h *Hash) Scan(cursor uint64, visit func(Entry)) uint64 {
	if h.table() != nil {
		return h.table().Scan(cursor, func(r *record.Record) { visit(entryOf(r)) })
	}
	for e := range h.All() {
		visit(e)
	}
	return 0
}

// Expect readies a look-up of field, which is nil if it isn't known.
func (h *Hash) Expect(b *record.Batch, field []byte) { h.table().Expect(b, field) }

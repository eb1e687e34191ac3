// Package dict is the hash table behind the keyspace and the large collections.
//
// Entries are laid out in the order of their hashes: the top bits choose a
// segment and the next bits a slot in it. So a position in hash space means the
// same before and after any resize, which gives SCAN and snapshots their
// guarantee, and growth moves one segment at a time, so no insert pauses long.
package dict

import (
	"hash/maphash"
	"math/bits"
	"unsafe"
)

const (
	minSlots = 4
	maxSlots = 1024
	// maxDepth leaves enough of the 32 hash bits to address a full segment.
	maxDepth = 22
)

// An Entry carries its own key, which must not change while it is in a table.
type Entry interface{ Key() string }

// A Table holds entries by key. The zero value is an empty table.
type Table[E Entry] struct {
	// directory has a power-of-two length. A segment fills the run of places
	// that share its prefix.
	directory []*segment[E]
	seed      maphash.Seed
	count     int
	slots     int
}

// Len returns the number of entries.
func (t *Table[E]) Len() int { return t.count }

// Size returns the bytes that the table itself takes, without what its entries point to.
func (t *Table[E]) Size() int {
	return t.slots*int(unsafe.Sizeof(slot[E]{})) + len(t.directory)*int(unsafe.Sizeof(segment[E]{}))
}

// Find returns the entry with the given key, or nil. The pointer is good until
// the next Add or Delete; storing an entry with the same key through it replaces the entry.
func (t *Table[E]) Find(key string) *E {
	if t.count == 0 {
		return nil
	}
	hash := t.hash(key)
	seg := t.segmentOf(hash)
	if i := seg.find(hash, key); i >= 0 {
		return &seg.slots[i].entry
	}
	return nil
}

// Add inserts an entry whose key the table doesn't hold.
func (t *Table[E]) Add(entry E) {
	if t.directory == nil {
		t.seed = maphash.MakeSeed()
		t.directory = []*segment[E]{newSegment[E](0, minSlots)}
		t.slots = minSlots
	}
	hash := t.hash(entry.Key())
	for t.segmentOf(hash).full() {
		t.grow(hash)
	}
	t.segmentOf(hash).add(slot[E]{hash: hash, entry: entry})
	t.count++
}

// Delete removes the entry with the given key and returns it.
func (t *Table[E]) Delete(key string) (entry E, found bool) {
	if t.count == 0 {
		return entry, false
	}
	hash := t.hash(key)
	seg := t.segmentOf(hash)
	i := seg.find(hash, key)
	if i < 0 {
		return entry, false
	}
	entry = seg.slots[i].entry
	seg.remove(i)
	t.count--
	if seg.sparse() {
		t.shrink(hash)
	}
	return entry, true
}

// hash never returns 0, which marks an empty slot.
func (t *Table[E]) hash(key string) uint32 {
	return max(1, uint32(maphash.String(t.seed, key)))
}

func (t *Table[E]) depth() uint8 { return uint8(bits.TrailingZeros(uint(len(t.directory)))) }

func (t *Table[E]) place(hash uint32) int { return int(uint64(hash) * uint64(len(t.directory)) >> 32) }

func (t *Table[E]) segmentOf(hash uint32) *segment[E] { return t.directory[t.place(hash)] }

package engine

import (
	"math"
	"slices"
	"unsafe"
)

// A collection is any value but a string.
type collection interface {
	// Type and Encoding are the answers of TYPE and OBJECT ENCODING.
	Type() string
	Encoding() string
	Len() int
	// Size estimates the bytes held, in constant time.
	Size() int
}

// An item is a key with its value. It is the head of one of two allocations.
// For a string, the key's and the value's bytes follow it, so the collector sees
// one object without pointers and a look-up touches one place. For a collection it
// starts a collectionItem. Only this file and item_collection.go may rely on that.
type item struct {
	// expireAt is in Unix milliseconds, or 0. Only keyspace.setExpiry changes it.
	expireAt int64
	keyLen   int32
	// valueLen is a string's length, or a collection's size as last counted, in sizeUnits.
	valueLen int32
	// room is how long the string can grow in place, or a collection's kind, which is negative.
	room   int32
	access use
}

const (
	sizeUnit = 16
	itemSize = int(unsafe.Sizeof(item{}))
)

// newStringItem returns an item whose empty value can grow to at least room bytes.
func newStringItem(key string, room int) *item {
	// The spare byte keeps the address of an empty value inside the allocation. Grow
	// rounds up to the allocator's size class, and what that adds is room for free.
	block := slices.Grow([]byte(nil), itemSize+len(key)+max(room, 1))
	block = block[:cap(block)]
	copy(block[itemSize:], key)
	it := (*item)(unsafe.Pointer(&block[0]))
	it.keyLen, it.room = int32(len(key)), int32(len(block)-itemSize-len(key))
	return it
}

func (it *item) isString() bool { return it.room >= 0 }

// tail addresses the bytes after a string's head. They live as long as the item.
func (it *item) tail(offset int32) *byte {
	return (*byte)(unsafe.Add(unsafe.Pointer(it), itemSize+int(offset)))
}

// Key never changes, so it may be kept; but it keeps the whole item alive.
func (it *item) Key() string {
	if it.isString() {
		return unsafe.String(it.tail(0), it.keyLen)
	}
	return unsafe.String(it.whole().key(), it.keyLen)
}

// bytes returns a string's value, which later commands overwrite in place.
func (it *item) bytes() []byte { return unsafe.Slice(it.tail(it.keyLen), it.valueLen) }

func (it *item) typeName() string {
	if it.isString() {
		return "string"
	}
	return it.collection().Type()
}

// vacant reports whether the item is a collection that must not outlive its last element.
func (it *item) vacant() bool { return it.collection().Len() == 0 && it.typeName() != "stream" }

func (it *item) expired(now int64) bool { return it.expireAt != 0 && it.expireAt < now }

// size returns the bytes that the keyspace counts for the item.
func (it *item) size() int {
	if it.isString() {
		return itemSize + int(it.keyLen) + int(it.room)
	}
	return it.whole().size() + int(it.valueLen)*sizeUnit
}

// recount notes a collection's present size, and returns by how much that changes size.
func (it *item) recount() int {
	was := it.valueLen
	it.valueLen = int32(min((it.collection().Size()+sizeUnit-1)/sizeUnit, math.MaxInt32))
	return int(it.valueLen-was) * sizeUnit
}

package engine

import (
	"math"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/slab"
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

// An item is a key with its value. A string or a packed collection is one block without pointers, which
// starts with this head; the key and the value follow. Any other collection's item starts a collectionItem.
// Only the files item*.go may rely on that.
//
// A block lies in its keyspace's slabs unless it is large. So an item, and any view of its key or value,
// is good only until the running command or unit ends: see Engine.tidy.
type item struct {
	// expireAt is in Unix milliseconds, or 0, and so suits a slab. Only keyspace.setExpiry changes it.
	expireAt int64
	keyLen   int32
	// valueLen is a string's length, a packed collection's room, or any other's size as last counted, in sizeUnits.
	valueLen int32
	// room is how long the string can grow in place, or a collection's kind and state, which are negative.
	room   int32
	access use
}

const (
	sizeUnit = 16
	itemSize = int(unsafe.Sizeof(item{}))
)

// newBlock returns an item with key at an offset, and the bytes after that, which are at least room and aren't cleared.
func (k *keyspace) newBlock(offset int, key string, room int) (_ *item, rest []byte) {
	var block []byte
	if size := offset + len(key) + room; size <= slab.MaxBlock {
		block = k.slabs.Allocate(size)
	} else {
		block = append(block, make([]byte, size)...) // what the allocator's rounding adds is room for free
		block = block[:cap(block)]
	}
	it := itemIn(block)
	*it = item{keyLen: int32(len(key))}
	return it, block[offset+copy(block[offset:], key):]
}

// newString returns an item that holds a copy of value, and can grow to at least room bytes.
func (k *keyspace) newString(key string, value []byte, room int) *item {
	// The spare byte keeps the address of an empty value inside the block.
	it, rest := k.newBlock(itemSize, key, max(room, len(value), 1))
	it.valueLen, it.room = int32(copy(rest, value)), int32(len(rest))
	return it
}

func itemIn(block []byte) *item { return (*item)(unsafe.Pointer(&block[0])) }

// at addresses a byte of the item's block.
func (it *item) at(offset int) *byte { return (*byte)(unsafe.Add(unsafe.Pointer(it), offset)) }

// slab returns the item's block if that lies in a slab, or else nil.
func (it *item) slab() []byte {
	if size := it.size(); size <= slab.MaxBlock && !it.isApart() {
		return unsafe.Slice(it.at(0), size)
	}
	return nil
}

func (it *item) isString() bool { return it.room >= 0 }

// Key returns a view, which must be copied to outlive the command.
func (it *item) Key() string {
	if it.isString() {
		return unsafe.String(it.at(itemSize), it.keyLen)
	}
	return unsafe.String(it.whole().key(), it.keyLen)
}

// bytes returns a string's value, which later commands overwrite in place.
func (it *item) bytes() []byte { return unsafe.Slice(it.at(itemSize+int(it.keyLen)), it.valueLen) }

// vacant reports whether the item is a collection that must not outlive its last element.
func (it *item) vacant() bool { return it.kind() != holdsStream && it.collection().Len() == 0 }

func (it *item) expired(now int64) bool { return it.expireAt != 0 && it.expireAt < now }

// size returns the bytes that the keyspace counts for the item.
func (it *item) size() int {
	switch {
	case it.isString():
		return itemSize + int(it.keyLen) + int(it.room)
	case it.isApart():
		return it.whole().size() + int(it.valueLen)*sizeUnit
	}
	return packedItemSize + int(it.keyLen) + int(it.valueLen)
}

// recount notes the present size of a collection that is apart, and returns by how much that changes size.
func (it *item) recount() int {
	was := it.valueLen
	it.valueLen = int32(min((it.collection().Size()+sizeUnit-1)/sizeUnit, math.MaxInt32))
	return int(it.valueLen-was) * sizeUnit
}

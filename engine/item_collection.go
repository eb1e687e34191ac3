package engine

import (
	"fmt"
	"strings"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/list"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// A collectionItem is the head of a keyed. An interface and a string
// in it would cost a small collection a tenth more memory, and each look-up one more wait.
type collectionItem struct {
	item
	// value points to the type that the item's room names.
	value unsafe.Pointer
}

// A keyed holds the key's bytes as an array, or beyond maxInlineKey a pointer to them.
type keyed[K any] struct {
	collectionItem
	key K
}

const maxInlineKey = 64

// The kinds of collection.
const (
	holdsHash = -1 - iota
	holdsTimedHash
	holdsList
	holdsSet
	holdsSortedSet
	holdsStream
)

func newCollectionItem(key string, value collection) *item {
	var whole *collectionItem
	switch {
	case len(key) <= 16:
		whole = &new(keyed[[16]byte]).collectionItem
	case len(key) <= 32:
		whole = &new(keyed[[32]byte]).collectionItem
	case len(key) <= 48:
		whole = &new(keyed[[48]byte]).collectionItem
	case len(key) <= maxInlineKey:
		whole = &new(keyed[[maxInlineKey]byte]).collectionItem
	default:
		whole = &(&keyed[*byte]{key: unsafe.StringData(strings.Clone(key))}).collectionItem
	}
	if whole.keyLen = int32(len(key)); len(key) <= maxInlineKey {
		copy(unsafe.Slice(whole.key(), len(key)), key)
	}
	whole.setCollection(value)
	return &whole.item
}

// whole returns the collectionItem that it is the first field of.
func (it *item) whole() *collectionItem { return (*collectionItem)(unsafe.Pointer(it)) }

// key addresses the key's bytes, which live as long as the item.
func (it *collectionItem) key() *byte {
	if it.keyLen > maxInlineKey {
		return (*keyed[*byte])(unsafe.Pointer(it)).key
	}
	return &(*keyed[byte])(unsafe.Pointer(it)).key
}

// size returns the bytes that the item takes with its key.
func (it *collectionItem) size() int {
	size := int(unsafe.Sizeof(*it)) + (max(int(it.keyLen), 1)+15)&^15
	if it.keyLen > maxInlineKey {
		size += 16
	}
	return size
}

// collection returns the value of an item that isn't a string.
func (it *item) collection() collection {
	switch value := it.whole().value; it.room {
	case holdsHash:
		return (*hash.Hash)(value)
	case holdsTimedHash:
		return (*hash.Timed)(value)
	case holdsList:
		return (*list.List)(value)
	case holdsSet:
		return (*set.Set)(value)
	case holdsSortedSet:
		return (*zset.Set)(value)
	default:
		return (*stream.Stream)(value)
	}
}

// setCollection gives a collection another form. The keyspace must account for it.
func (it *item) setCollection(value collection) {
	switch whole := it.whole(); value := value.(type) {
	case *hash.Hash:
		it.room, whole.value = holdsHash, unsafe.Pointer(value)
	case *hash.Timed:
		it.room, whole.value = holdsTimedHash, unsafe.Pointer(value)
	case *list.List:
		it.room, whole.value = holdsList, unsafe.Pointer(value)
	case *set.Set:
		it.room, whole.value = holdsSet, unsafe.Pointer(value)
	case *zset.Set:
		it.room, whole.value = holdsSortedSet, unsafe.Pointer(value)
	case *stream.Stream:
		it.room, whole.value = holdsStream, unsafe.Pointer(value)
	default:
		panic(fmt.Sprintf("engine: no way to store a %T", value))
	}
}

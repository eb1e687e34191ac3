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

// A collectionItem is the head of a keyed, which holds a collection that lies apart from its item.
type collectionItem struct {
	item
	_ [8 - unsafe.Sizeof(uintptr(0))]byte // makes it as long as a packedItem on any machine
	// value points to the type that the item's kind names.
	value unsafe.Pointer
}

// A keyed holds the key's bytes as an array, or beyond maxInlineKey a pointer to them.
// A string in it would cost each look-up one more wait.
type keyed[K any] struct {
	collectionItem
	key K
}

const maxInlineKey = 64

// A kind is the type of a collection. Down to holdsSortedSet, each is a pack.Box and nothing else.
type kind int32

const (
	holdsHash kind = -1 - iota
	holdsList
	holdsSet
	holdsSortedSet
	holdsTimedHash
	holdsStream
)

// A state is added to the kind in an item's room.
type state int32

const (
	apart state = -8 * iota
	// A packed item is open while a command may use it: see item_packed.go.
	open
	closed
)

func (it *item) kind() kind { return kind(it.room | int32(open)) }

func (it *item) setState(k kind, s state) { it.room = int32(k) + int32(s) }

func (it *item) isApart() bool { return it.room < 0 && it.room >= int32(open) }

func (it *item) isClosed() bool { return it.room < int32(closed) }

// A head is a collection taken out of its interface.
type head struct {
	kind  kind
	value unsafe.Pointer
}

func headOf(value collection) head {
	switch value := value.(type) {
	case *hash.Hash:
		return head{holdsHash, unsafe.Pointer(value)}
	case *hash.Timed:
		return head{holdsTimedHash, unsafe.Pointer(value)}
	case *list.List:
		return head{holdsList, unsafe.Pointer(value)}
	case *set.Set:
		return head{holdsSet, unsafe.Pointer(value)}
	case *zset.Set:
		return head{holdsSortedSet, unsafe.Pointer(value)}
	case *stream.Stream:
		return head{holdsStream, unsafe.Pointer(value)}
	}
	panic(fmt.Sprintf("engine: no way to store a %T", value))
}

func (h head) collection() collection {
	switch h.kind {
	case holdsHash:
		return (*hash.Hash)(h.value)
	case holdsTimedHash:
		return (*hash.Timed)(h.value)
	case holdsList:
		return (*list.List)(h.value)
	case holdsSet:
		return (*set.Set)(h.value)
	case holdsSortedSet:
		return (*zset.Set)(h.value)
	default:
		return (*stream.Stream)(h.value)
	}
}

// newApart returns an item that points to its collection.
func newApart(key string, h head) *item {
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
	whole.setState(h.kind, apart)
	whole.value = h.value
	whole.recount()
	return &whole.item
}

// whole returns the collectionItem that it is the first field of. A packed item's key lies at the same place, and so does its value while it is open.
func (it *item) whole() *collectionItem { return (*collectionItem)(unsafe.Pointer(it)) }

// key addresses the key's bytes, which live as long as the item.
func (it *collectionItem) key() *byte {
	if it.keyLen > maxInlineKey && it.isApart() {
		return (*keyed[*byte])(unsafe.Pointer(it)).key
	}
	return it.at(packedItemSize)
}

// size returns the bytes that the item takes with its key.
func (it *collectionItem) size() int {
	size := int(unsafe.Sizeof(*it)) + (max(int(it.keyLen), 1)+15)&^15
	if it.keyLen > maxInlineKey {
		size += 16
	}
	return size
}

// collection returns the value of an item that isn't a string. It may be changed only if keyspace.get gave the item.
func (it *item) collection() collection {
	if it.isClosed() {
		return head{it.kind(), unsafe.Pointer(new(it.run()))}.collection()
	}
	return head{it.kind(), it.whole().value}.collection()
}

func (it *item) typeName() string {
	if it.isString() {
		return "string"
	}
	return [...]string{"hash", "list", "set", "zset", "hash", "stream"}[holdsHash-it.kind()]
}

// setCollection gives a collection another form. The keyspace must account for it.
func (k *keyspace) setCollection(it *item, value collection) {
	if h := headOf(value); it.isApart() {
		it.setState(h.kind, apart)
		it.whole().value = h.value
	} else {
		k.attach(it, h)
	}
}

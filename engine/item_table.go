package engine

import (
	"iter"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/dict"
)

// An itemRef is an item's address as numbers, which the collector doesn't follow: the keyspace's slabs or its table of
// loose items keep the item alive. Go doesn't move what is on its heap. Two halves let a table's slot take 12 bytes.
type itemRef struct{ low, high uint32 }

func refTo(it *item) itemRef {
	address := uint64(uintptr(unsafe.Pointer(it)))
	return itemRef{uint32(address), uint32(address >> 32)}
}

func (r itemRef) item() *item {
	address := uintptr(uint64(r.high)<<32 | uint64(r.low))
	return *(**item)(unsafe.Pointer(&address))
}

// Key returns the item's key.
func (r itemRef) Key() string { return r.item().Key() }

// An itemTable finds items by key, and holds no pointer to them.
type itemTable struct{ dict.Table[itemRef] }

func (t *itemTable) find(key string) *item {
	if found := t.Find(key); found != nil {
		return found.item()
	}
	return nil
}

func (t *itemTable) add(it *item) { t.Add(refTo(it)) }

// replace puts it in the place of the item with the same key.
func (t *itemTable) replace(it *item) { *t.Find(it.Key()) = refTo(it) }

func (t *itemTable) random() *item { return t.Random().item() }

func (t *itemTable) scan(cursor uint64, visit func(*item)) uint64 {
	return t.Scan(cursor, func(r itemRef) { visit(r.item()) })
}

func (t *itemTable) all() iter.Seq[*item] {
	return func(yield func(*item) bool) {
		t.All()(func(r itemRef) bool { return yield(r.item()) })
	}
}

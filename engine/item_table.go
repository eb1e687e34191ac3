package engine

import (
	"iter"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/slab"
)

// An itemRef leads to an item, which the keyspace's slabs or its table of loose items keep alive.
type itemRef slab.Ref

func refTo(it *item) itemRef { return itemRef(slab.RefTo(unsafe.Pointer(it))) }

func (r itemRef) item() *item { return (*item)(slab.Ref(r).Pointer()) }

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

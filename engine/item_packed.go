package engine

import (
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/slab"
)

// A packedItem starts the block of a small collection, whose key and bytes follow. Between commands it is closed, and
// no Go object stands for the collection. A command that looks it up opens it: the collection gets a head that borrows
// those bytes and changes them in place, or leaves them if it must grow or shrink. Closing stores what has become of it.
type packedItem struct {
	item
	// shape makes way for the head's address while the item is open. The engine's list of opened items keeps that alive.
	shape pack.Shape
}

const packedItemSize = int(unsafe.Sizeof(packedItem{}))

func (it *item) packed() *packedItem { return (*packedItem)(unsafe.Pointer(it)) }

// place returns the bytes after a packed item's key.
func (it *item) place() []byte {
	return unsafe.Slice(it.at(packedItemSize+int(it.keyLen)), it.valueLen)
}

// run returns the collection of a closed item.
func (it *item) run() pack.Run { return pack.Borrow(it.place(), it.packed().shape) }

// run returns nil unless the collection is packed.
func (h head) run() *pack.Run {
	if run := (*pack.Run)(h.value); h.kind >= holdsSortedSet && run.Packed() {
		return run
	}
	return nil
}

// fits reports whether the collection is packed, and small enough for a slab.
func (h head) fits(key string) bool {
	run := h.run()
	return run != nil && packedItemSize+len(key)+pack.PlaceFor(run.Room()) <= slab.MaxBlock
}

// newCollection returns an item for a collection that nobody will change or look at again, except through that item.
func (k *keyspace) newCollection(key string, h head, growing bool) *item {
	if !h.fits(key) {
		if h.kind >= holdsSortedSet {
			h.value = unsafe.Pointer((*pack.Run)(h.value).Detach())
		}
		return newApart(key, h)
	}
	run := h.run()
	room := len(run.Bytes())
	if growing && h.kind == holdsList {
		room = run.Room() // a queue needs the slack that it has asked for
	}
	it, place := k.newBlock(packedItemSize, key, pack.PlaceFor(room))
	it.setState(h.kind, closed)
	it.valueLen, it.packed().shape = int32(len(place)), run.MoveTo(place)
	return it
}

// newOpen returns an item for a collection that the running command may go on changing.
func (k *keyspace) newOpen(key string, h head) *item {
	if h.run() == nil {
		return newApart(key, h)
	}
	it, place := k.newBlock(packedItemSize, key, 1)
	it.valueLen = int32(len(place))
	k.attach(it, h)
	return it
}

// An opening is an item that may have to be stored anew when the command ends.
type opening struct {
	space *keyspace
	item  *item
	head
	// existed is false for a collection that the command has made.
	existed bool
}

func (k *keyspace) open(it *item) {
	e := k.engine
	var run *pack.Run
	if used := len(e.opened); used < len(e.runs) {
		run = &e.runs[used]
	} else {
		run = new(pack.Run)
	}
	*run = it.run()
	k.attach(it, head{it.kind(), unsafe.Pointer(run)})
	e.opened[len(e.opened)-1].existed = true
}

func (k *keyspace) attach(it *item, h head) {
	k.engine.opened = append(k.engine.opened, opening{space: k, item: it, head: h})
	it.setState(h.kind, open)
	// As a number, since the write barrier would take the shape that is there for a pointer.
	*(*uintptr)(unsafe.Pointer(&it.whole().value)) = uintptr(h.value)
}

// repackSoon notes a collection that is apart, if it has become small.
func (k *keyspace) repackSoon(it *item) {
	if h := (head{it.kind(), it.whole().value}); h.fits(it.Key()) {
		k.engine.opened = append(k.engine.opened, opening{space: k, item: it, head: h})
	}
}

func (o *opening) close() {
	it, k := o.item, o.space
	if it.isClosed() || it.whole().value != o.value {
		return // another opening speaks for it
	}
	if run := o.run(); run != nil && !it.isApart() && run.Borrows(it.place()) {
		it.setState(o.kind, closed)
		it.packed().shape = run.Shape()
	} else if k.items.find(it.Key()) == it {
		k.replace(it, k.newCollection(it.Key(), o.head, o.existed))
	}
}

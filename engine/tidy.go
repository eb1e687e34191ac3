package engine

import "github.com/tandemkv/tandem/engine/internal/dict"

// keptRuns is how many collections a command can open without allocating.
const keptRuns = 16

// tidy follows each command and each unit. It closes the items that are open, and lets the slabs
// reuse and compact their blocks. No item or view of one may be held across it.
func (e *Engine) tidy() {
	if len(e.opened)+len(e.untidy) > 0 {
		e.tidyUp()
	}
}

func (e *Engine) tidyUp() {
	// All are closed first, since a renamed collection still borrows the block that it had.
	for i := range e.opened {
		e.opened[i].close()
	}
	clear(e.runs[:min(len(e.opened), keptRuns)])
	clear(e.opened)
	if e.opened = e.opened[:0]; cap(e.opened) > keptRuns*keptRuns {
		e.opened = nil
	}
	for i, k := range e.untidy {
		k.slabs.Tidy(func(_, to []byte) { k.point(itemIn(to)) })
		k.untidy, k.recent, e.untidy[i] = false, nil, nil
	}
	e.untidy = e.untidy[:0]
}

// hold keeps a new item alive, if no slab does.
func (k *keyspace) hold(it *item) {
	if it.slab() == nil {
		k.loose.Add(it)
	}
	k.itemBytes += it.size()
}

// release undoes hold. The item stays readable until tidy.
func (k *keyspace) release(it *item) {
	k.itemBytes -= it.size()
	block := it.slab()
	if block == nil {
		if k.loose.Delete(it.Key()); k.loose.Len() == 0 {
			k.loose = dict.Table[*item]{}
		}
		return
	}
	if k.slabs.Free(block); !k.untidy {
		k.untidy, k.engine.untidy = true, append(k.engine.untidy, k)
	}
}

// point makes the tables lead to the item that has taken over a key.
func (k *keyspace) point(it *item) {
	k.items.replace(it)
	if it.expireAt != 0 {
		k.volatile.replace(it)
	}
}

// replace puts it in the place of old, with the same expiry and use.
func (k *keyspace) replace(old, it *item) {
	it.expireAt, it.access = old.expireAt, old.access
	k.point(it)
	k.release(old)
	k.hold(it)
	k.recent = it
}

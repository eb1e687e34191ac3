package engine

import (
	"math"
	"slices"
	"strings"
)

// A walk hands over every item of one keyspace as it was at one instant, without
// stopping writes and without fork: a key that is about to change ahead of the
// cursor is handed over first.
type walk struct {
	space  *keyspace
	cursor uint64
	// settled holds the stored keys ahead of the cursor that were handed over early, or
	// that didn't exist at the instant. So it is never larger than the keyspace.
	settled map[string]struct{}
	// emit gets each item once. It may go on reading the item until reclaim is called for it.
	emit, reclaim func(*item)
}

// walked is the cursor of a walk that has passed every key.
const walked = math.MaxUint64

func (k *keyspace) beginWalk(emit, reclaim func(*item)) *walk {
	w := &walk{space: k, settled: map[string]struct{}{}, emit: emit, reclaim: reclaim}
	k.walks = append(k.walks, w)
	return w
}

// step hands over the next few items and reports whether any are left.
func (w *walk) step() (more bool) {
	w.cursor = w.space.items.scan(w.cursor, func(it *item) {
		if _, early := w.settled[it.Key()]; early {
			delete(w.settled, it.Key())
		} else {
			w.emit(it)
		}
	})
	if w.cursor == 0 {
		w.cursor = walked
	}
	return w.cursor != walked
}

func (w *walk) end() {
	w.space.walks = slices.DeleteFunc(w.space.walks, func(other *walk) bool { return other == w })
}

// owes reports whether the walk would still hand over whatever it finds under key.
func (w *walk) owes(key string) bool {
	if w.cursor == walked || w.space.items.Passed(w.cursor, key) {
		return false
	}
	_, early := w.settled[key]
	return !early
}

// settle makes the walk pass over key. A copy is kept, since items move and go.
func (w *walk) settle(key string) { w.settled[strings.Clone(key)] = struct{}{} }

// preserve must come before any change to a stored item.
func (k *keyspace) preserve(it *item) {
	for _, w := range k.walks {
		if w.owes(it.Key()) {
			w.settle(it.Key())
			w.emit(it)
		}
		w.reclaim(it)
	}
}

// preserveAbsence must come before the creation of a key.
func (k *keyspace) preserveAbsence(key string) {
	for _, w := range k.walks {
		if w.owes(key) {
			w.settle(key)
		}
	}
}

// preserveRemoved must come before the removal of an item. Unless preserve has been
// called too, nothing will change the item again, so nobody waits for a copy of it.
func (k *keyspace) preserveRemoved(it *item) {
	for _, w := range k.walks {
		if w.owes(it.Key()) {
			w.emit(it)
		}
		delete(w.settled, it.Key())
	}
}

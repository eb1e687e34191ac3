package engine

import (
	"slices"
	"strings"
)

// A snapshot hands over every item as it was at one instant between two units,
// without stopping writes and without fork. It walks each keyspace in short slices,
// and a key that is about to change ahead of the walk is handed over first.
type snapshot struct {
	walks []*walk
}

// A walk is a snapshot's progress through one keyspace.
type walk struct {
	space  *keyspace
	cursor uint64
	// settled holds the keys ahead of the cursor that were handed over early, or
	// that didn't exist at the snapshot's instant.
	settled map[string]struct{}
	emit    func(*item)
}

// beginSnapshot must be called between units. emit gets each item once, in no
// order of keys or databases, with the executor held, and must be done with the
// item when it returns.
func (e *Engine) beginSnapshot(emit func(db int, it *item)) *snapshot {
	s := new(snapshot)
	for _, db := range e.dbs {
		if db.items.Len() > 0 {
			w := &walk{space: db.keyspace, settled: map[string]struct{}{}, emit: func(it *item) { emit(db.index, it) }}
			db.walks = append(db.walks, w)
			s.walks = append(s.walks, w)
		}
	}
	return s
}

// step hands over the next few items and reports whether any are left.
func (s *snapshot) step() (more bool) {
	if len(s.walks) == 0 {
		return false
	}
	w := s.walks[0]
	w.cursor = w.space.items.Scan(w.cursor, func(it *item) {
		if _, early := w.settled[it.Key()]; early {
			delete(w.settled, it.Key())
		} else {
			w.emit(it)
		}
	})
	if w.cursor == 0 {
		w.detach()
		s.walks = slices.Delete(s.walks, 0, 1)
	}
	return len(s.walks) > 0
}

// abandon ends a snapshot that won't be finished.
func (s *snapshot) abandon() {
	for _, w := range s.walks {
		w.detach()
	}
	s.walks = nil
}

func (w *walk) detach() {
	w.space.walks = slices.DeleteFunc(w.space.walks, func(other *walk) bool { return other == w })
}

// preserve must come before any change to key, its creation included.
func (k *keyspace) preserve(key string) {
	for _, w := range k.walks {
		w.settle(key)
	}
}

func (w *walk) settle(key string) {
	if _, early := w.settled[key]; early || w.space.items.Passed(w.cursor, key) {
		return
	}
	w.settled[strings.Clone(key)] = struct{}{}
	if it := w.space.get(key); it != nil {
		w.emit(it)
	}
}

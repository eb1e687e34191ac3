package dict

import (
	"iter"
	"math/rand/v2"
)

const (
	hashSpace = 1 << 32
	// scanStep is the number of home slots that one call of Scan covers.
	scanStep = 8
)

// All yields every entry. The table must not gain or lose entries meanwhile.
func (t *Table[E]) All() iter.Seq[E] {
	return func(yield func(E) bool) {
		for i := 0; i < len(t.directory); i += t.span(t.directory[i]) {
			for _, at := range t.directory[i].slots {
				if at.hash != 0 && !yield(at.entry) {
					return
				}
			}
		}
	}
}

// Scan visits the few entries that follow cursor and returns the next cursor.
// A walk starts at 0 and is over when 0 comes back. However the table changes
// between calls, an entry that stays throughout is visited exactly once.
// visit must not add or delete entries.
func (t *Table[E]) Scan(cursor uint64, visit func(E)) uint64 {
	if t.count == 0 || cursor >= hashSpace {
		return 0
	}
	seg := t.segmentOf(uint32(cursor))
	first := seg.home(uint32(cursor))
	homes := min(scanStep, len(seg.slots)-first)
	hashesPerHome := uint64(hashSpace) >> seg.depth / uint64(len(seg.slots))
	end := cursor&^(hashesPerHome-1) + uint64(homes)*hashesPerHome

	// An entry sits at its home or in the unbroken run after it.
	for n, i := 0, first; n < len(seg.slots) && (n < homes || seg.slots[i].hash != 0); n, i = n+1, seg.next(i) {
		if hash := uint64(seg.slots[i].hash); hash != 0 && cursor <= hash && hash < end {
			visit(seg.slots[i].entry)
		}
	}
	return end % hashSpace
}

// Passed reports whether a walk that has reached cursor is beyond the place of key.
func (t *Table[E]) Passed(cursor uint64, key string) bool {
	return t.directory != nil && uint64(t.hash(key)) < cursor
}

// Random returns one entry of a table that isn't empty, each with the same chance.
func (t *Table[E]) Random() E {
	if t.count == 0 {
		panic("dict: Random of an empty table")
	}
	for {
		place := rand.IntN(len(t.directory))
		seg := t.directory[place]
		if place%t.span(seg) != 0 {
			continue // a segment that fills several places gets only one chance
		}
		if at := &seg.slots[rand.IntN(len(seg.slots))]; at.hash != 0 {
			return at.entry
		}
	}
}

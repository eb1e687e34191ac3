package txn

import (
	"cmp"
	"slices"
)

// countedKeys is how many keys the conflict counts follow at once.
const countedKeys = 256

// conflictCounts finds the keys that abort the most transactions in bounded memory,
// by the Space-Saving method: when the table is full, a new key takes the place of
// the lightest one and inherits its weight. A key behind more than one in
// countedKeys of all aborts is therefore never pushed out.
type conflictCounts struct {
	entries []conflictCount
	places  map[dbKey]int
}

type dbKey struct {
	db  int
	key string
}

type conflictCount struct {
	dbKey
	// aborts is exact since the key entered the table; weight adds what it inherited.
	aborts, weight int64
	// lastCommand and lastScript made the change behind the latest abort.
	lastCommand, lastScript string
}

func (cc *conflictCounts) add(a *abort) {
	key := dbKey{a.db, a.key}
	place, known := cc.places[key]
	if !known {
		place = cc.vacate()
		cc.entries[place].dbKey, cc.entries[place].aborts = key, 0
		cc.places[key] = place
	}
	entry := &cc.entries[place]
	entry.aborts++
	entry.weight++
	entry.lastCommand, entry.lastScript = a.command, a.script
}

// vacate returns a place for a new key.
func (cc *conflictCounts) vacate() int {
	if cc.places == nil {
		cc.places = map[dbKey]int{}
	}
	if len(cc.entries) < countedKeys {
		cc.entries = append(cc.entries, conflictCount{})
		return len(cc.entries) - 1
	}
	lightest := 0
	for i := range cc.entries {
		if cc.entries[i].weight < cc.entries[lightest].weight {
			lightest = i
		}
	}
	delete(cc.places, cc.entries[lightest].dbKey)
	return lightest
}

// ranked returns the keys, those with the most aborts first.
func (cc *conflictCounts) ranked() []conflictCount {
	return slices.SortedFunc(slices.Values(cc.entries), func(a, b conflictCount) int {
		return cmp.Or(cmp.Compare(b.aborts, a.aborts), cmp.Compare(a.db, b.db), cmp.Compare(a.key, b.key))
	})
}

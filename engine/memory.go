package engine

import "unsafe"

// usage is the running total of the databases' sizes. The door for change notes
// which of them have changed, so that reading it doesn't visit the others.
type usage struct {
	bytes   int
	changed []*database
}

// resized notes that the database's size is about to differ from what was counted, or does already.
func (e *Engine) resized(db *database) {
	if !db.uncounted {
		db.uncounted = true
		e.usage.changed = append(e.usage.changed, db)
	}
}

// UsedMemory estimates the bytes that the keys and their values take, with the
// engine's fixed tables. It takes constant time for each database that has changed since the last call.
func (e *Engine) UsedMemory() int64 {
	for _, db := range e.usage.changed {
		size := db.size()
		e.usage.bytes += size - db.counted
		db.counted, db.uncounted = size, false
	}
	e.usage.changed = e.usage.changed[:0]
	return int64(e.usage.bytes + e.fixedMemory())
}

func (e *Engine) fixedMemory() int {
	return int(unsafe.Sizeof(*e)) + len(e.dbs)*int(unsafe.Sizeof(database{})+unsafe.Sizeof(keyspace{}))
}

// Tables are the bytes that one database spends on finding its keys, and on their expiry.
type Tables struct {
	DB                  int
	Keys, Main, Expires int64
}

// Overhead returns the parts of UsedMemory that are neither keys nor values: what an
// empty engine takes, and the tables of each database that has any.
func (e *Engine) Overhead() (fixed int64, tables []Tables) {
	for _, db := range e.dbs {
		if all, main := db.size()-db.itemBytes, db.items.Size(); all > 0 {
			tables = append(tables, Tables{db.index, int64(db.items.Len()), int64(main), int64(all - main)})
		}
	}
	return int64(e.fixedMemory()), tables
}

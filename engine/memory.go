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

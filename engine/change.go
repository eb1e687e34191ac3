package engine

import (
	"slices"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// Cause says why keys changed.
type Cause string

// The causes of a change.
const (
	CauseWrite    Cause = "write"
	CauseExpiry   Cause = "expiry"
	CauseEviction Cause = "eviction"
	CauseFlush    Cause = "flush"
	CauseSwap     Cause = "swap"
)

// A Change describes what passed the one door for change.
type Change struct {
	Cause Cause
	DB    int
	// Call is the innermost running call, or nil for the server's own work.
	Call *Call

	// Key is the key that changed, unless the cause is a flush or a swap.
	Key []byte
	// Event is the change's name in keyspace notifications, such as "hset".
	Event string
	// Created is true for the first change to a key that didn't exist.
	Created bool

	// OtherDB is the database whose keys a swap brings in.
	OtherDB int
}

// A freshKey has been added by the running command, which may yet fail before it stores anything there.
type freshKey struct {
	db  *database
	key string
}

// changed is how a handler says that it has changed a key of the selected database,
// once per keyspace event. A write that changes nothing must not call it. A
// collection that is left empty is deleted here.
func (c *Call) changed(key []byte, event string) { c.changedIn(c.db(), key, event) }

func (c *Call) changedIn(db *database, key []byte, event string) {
	c.propagate = ToLog | ToReplicas
	c.engine.settle(CauseWrite, db, key, event)
}

// settle announces a change to a key's value, and deletes a collection that it has left empty.
func (e *Engine) settle(cause Cause, db *database, key []byte, event string) {
	it := db.get(text.String(key))
	emptied := false
	if it != nil && !it.isString() {
		db.account(it)
		if emptied = it.vacant(); emptied {
			db.remove(it)
		}
	}
	e.announce(cause, db, key, event)
	if emptied {
		e.announce(cause, db, key, "del")
	}
}

// amended is changed for the bookkeeping of a stream that exists: its groups and
// counters. The change is logged and counted, but as in Redis it breaks no WATCH
// and invalidates no client's cache. The event is empty if it has no notification.
func (c *Call) amended(key []byte, event string) {
	e, db := c.engine, c.db()
	c.propagate = ToLog | ToReplicas
	db.account(db.get(text.String(key)))
	e.resized(db)
	e.stats.changes++
	e.change = Change{Cause: CauseWrite, DB: db.index, Call: c, Key: key, Event: event}
	e.observers.keyAmended.tell(&e.change)
}

// arrived tells of a new key ahead of its change. Redis's notification of a key that
// is renamed or moved comes before that of the key's departure.
func (c *Call) arrived(db *database, key []byte) {
	e := c.engine
	e.change = Change{Cause: CauseWrite, DB: db.index, Call: c, Key: key, Created: e.claimFresh(db, key)}
	e.observers.keyAmended.tell(&e.change)
}

// discard deletes a key on the server's own account, because it expired or was evicted.
func (e *Engine) discard(cause Cause, db *database, it *item, event string) {
	key := text.Bytes(it.Key())
	db.remove(it)
	e.emit(ToLog|ToReplicas, db.index, [][]byte{word("DEL"), key})
	e.announce(cause, db, key, event)
}

// announce is the door: every change to a single key passes here.
func (e *Engine) announce(cause Cause, db *database, key []byte, event string) {
	e.resized(db)
	e.stats.changes++
	e.change = Change{Cause: cause, DB: db.index, Call: e.unit.call, Key: key, Event: event}
	if len(e.fresh) > 0 {
		e.change.Created = e.claimFresh(db, key)
	}
	if len(db.waiters) > 0 {
		e.markReady(db, text.String(key))
	}
	e.observers.keyChanged.tell(&e.change)
}

func (e *Engine) claimFresh(db *database, key []byte) bool {
	i := slices.Index(e.fresh, freshKey{db, text.String(key)})
	if i >= 0 {
		e.fresh = slices.Delete(e.fresh, i, i+1)
	}
	return i >= 0
}

// dropUnusedKeys takes back the collections that a command created and left empty.
func (e *Engine) dropUnusedKeys() {
	for _, fresh := range e.fresh {
		if it := fresh.db.get(fresh.key); it != nil && !it.isString() && it.collection().Len() == 0 {
			fresh.db.remove(it)
			e.resized(fresh.db)
		}
	}
	clear(e.fresh)
	e.fresh = e.fresh[:0]
}

// flush empties a database. The old keyspace is left whole, for any snapshot that is walking it.
func (e *Engine) flush(db *database) {
	e.announceDatabase(Change{Cause: CauseFlush, DB: db.index})
	e.stats.changes += int64(db.items.Len())
	db.keyspace = &keyspace{engine: e}
	e.markAllReady(db)
}

// swap exchanges the keys of two databases. Watchers and waiters stay where they are.
func (e *Engine) swap(a, b *database) {
	if a == b {
		return
	}
	e.announceDatabase(Change{Cause: CauseSwap, DB: a.index, OtherDB: b.index})
	e.announceDatabase(Change{Cause: CauseSwap, DB: b.index, OtherDB: a.index})
	e.stats.changes++
	a.keyspace, b.keyspace = b.keyspace, a.keyspace
	e.markAllReady(a)
	e.markAllReady(b)
}

func (e *Engine) announceDatabase(change Change) {
	change.Call = e.unit.call
	e.observers.databaseChanging.tell(&change)
	e.resized(e.dbs[change.DB])
}

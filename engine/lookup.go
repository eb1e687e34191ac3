package engine

import "github.com/tandemkv/tandem/engine/internal/text"

// db returns the selected database.
func (c *Call) db() *database { return c.engine.dbs[c.Session.DB] }

// now returns the unit's instant in Unix milliseconds.
func (c *Call) now() int64 { return c.engine.unit.now }

// find returns the live item under key in the selected database, or nil, and counts as a use of it.
func (c *Call) find(key []byte) *item { return c.findIn(c.db(), key) }

func (c *Call) findIn(db *database, key []byte) *item {
	it := c.peekIn(db, key)
	if it != nil && (!c.Session.NoTouch || c.Command.Name == "touch") {
		c.engine.touch(it)
	}
	return it
}

// peek is find for commands such as TYPE and TTL, which don't count as a use.
func (c *Call) peek(key []byte) *item { return c.peekIn(c.db(), key) }

func (c *Call) peekIn(db *database, key []byte) *item {
	it := db.get(text.String(key))
	if it != nil && c.reap(db, it) {
		it = nil
	}
	if c.Command.Flags&Write == 0 {
		c.engine.countRead(db, key, it != nil)
	} else if it != nil {
		db.preserve(it) // the handler may change the value in place
	}
	return it
}

// read is find for a key whose value the command reveals or copies: it counts as
// a hit or a miss even in a write command.
func (c *Call) read(key []byte) *item {
	it := c.find(key)
	if c.Command.Flags&Write != 0 {
		c.engine.countRead(c.db(), key, it != nil)
	}
	return it
}

func (e *Engine) countRead(db *database, key []byte, hit bool) {
	if hit {
		e.stats.hits++
		return
	}
	e.stats.misses++
	for _, l := range e.observers.keyMissed {
		if *l.on {
			l.hear(db.index, key)
		}
	}
}

// findString returns the string item under key, or nil if there is no such key.
func (c *Call) findString(key []byte) (*item, error) {
	it := c.find(key)
	if it != nil && !it.isString() {
		return nil, errWrongType
	}
	return it, nil
}

// findAs returns the collection under key, or nil if there is no such key.
func findAs[T collection](c *Call, key []byte) (value T, err error) {
	if it := c.find(key); it != nil {
		return valueAs[T](it)
	}
	return value, nil
}

// findOrNew is findAs, but stores an empty collection under a missing key. The
// key is taken back if the command ends without putting anything in it.
func findOrNew[T collection](c *Call, key []byte, empty func() T) (T, error) {
	if it := c.find(key); it != nil {
		return valueAs[T](it)
	}
	value := empty()
	c.db().putCollection(nil, key, value)
	return value, nil
}

func valueAs[T collection](it *item) (value T, err error) {
	if !it.isString() {
		if value, ok := it.collection().(T); ok {
			return value, nil
		}
	}
	return value, errWrongType
}

// storeResult ends a command such as SUNIONSTORE: value replaces whatever key
// held, expiry and all, and an empty value deletes the key.
func (c *Call) storeResult(key []byte, value collection, event string) {
	db, old := c.db(), c.find(key)
	if value.Len() > 0 {
		db.setExpiry(db.putCollection(old, key, value), 0)
		c.changed(key, event)
	} else if old != nil {
		db.remove(old)
		c.changed(key, "del")
	}
}

// Peek tells whether a key is stored, and whether it has expired without having
// been deleted yet. It changes nothing.
func (e *Engine) Peek(db int, key []byte) (stored, expired bool) {
	it := e.dbs[db].get(text.String(key))
	return it != nil, it != nil && it.expired(e.unit.now)
}

package engine

import (
	"bytes"
	"errors"
	"iter"
	"strings"
)

// ErrDraftFull means that a Draft has outgrown its limit. It is of no further use.
var ErrDraftFull = errors.New("the private copies of keys have passed their limit")

// A Draft runs data commands on private copies of an engine's keys, as one unit that never ends.
// A key is copied whole when a command first looks it up, and later changes to the real one
// don't show. Nothing that a Draft does reaches the engine's data, observers, effects or statistics.
type Draft struct {
	private *Engine
	limit   int64
	// names is the memory that the originals' sets of names take.
	names int64
	full  bool
}

// An original is the real database beneath one of a Draft's keyspaces.
type original struct {
	*database
	draft *Draft
	// asked holds the names that have been looked up. For those the copy decides, or its absence.
	asked map[string]bool
}

// NewDraft returns a Draft that may take about limit bytes.
func (e *Engine) NewDraft(limit int64) *Draft {
	p := New(Options{Databases: len(e.dbs), Clock: e.options.Clock, Logger: e.options.Logger, ReadsAllKeys: e.options.ReadsAllKeys})
	p.MaxString, p.MaxSparseSketch = int(min(int64(e.MaxString), limit)), e.MaxSparseSketch
	p.StreamNodeEntries, p.StreamNodeBytes, p.CompressSnapshots = e.StreamNodeEntries, e.StreamNodeBytes, e.CompressSnapshots
	p.LimitMemory(e.eviction.MemoryLimit) // for OBJECT FREQ; nothing asks it to make room
	p.beginUnit()
	d := &Draft{private: p, limit: limit}
	for i, db := range p.dbs {
		db.original = &original{database: e.dbs[i], draft: d}
	}
	return d
}

// Execute runs a call that the real engine has admitted, with that engine's executor held
// between two units. It reports false, and does nothing, for any but a data command.
func (d *Draft) Execute(c *Call) (ran bool, err error) {
	own := d.private.Lookup(bytes.Split([]byte(c.Command.Name), []byte("|")))
	if own == nil {
		return false, nil
	}
	c.Command = own
	d.private.Execute(c)
	if !d.fits(0) {
		return true, ErrDraftFull
	}
	return true, nil
}

func (d *Draft) fits(more int) bool {
	used := d.names + int64(more)
	for _, db := range d.private.dbs {
		used += int64(db.size())
	}
	d.full = d.full || used > d.limit
	return !d.full
}

// copyIn returns the copy of a real key that is looked up for the first time, or else nil.
func (k *keyspace) copyIn(key string) *item {
	const perName = 48
	o := k.original
	if o.asked[key] || o.draft.full {
		return nil
	}
	if o.asked == nil {
		o.asked = map[string]bool{}
	}
	o.asked[strings.Clone(key)] = true // a copy, since key is a view of an argument
	o.draft.names += int64(len(key) + perName)
	source := o.get(key)
	if source == nil || !o.draft.fits(source.size()) {
		return nil
	}
	value := source.value()
	if value.Collection != nil {
		value.Collection = cloneCollection(source.collection())
	}
	return k.takeIn(key, value, source.expireAt, source.access)
}

// copyInAny gives RANDOMKEY a real key to draw.
func (k *keyspace) copyInAny() {
	if o := k.original; o != nil && o.items.Len() > 0 {
		k.get(o.items.random().Key())
	}
}

// count, all and scan cover the keys of the original too, and copy none. Such an item may only be looked at.

func (k *keyspace) count() int {
	n := k.items.Len()
	if o := k.original; o != nil {
		n += o.items.Len()
		for key := range o.asked {
			if o.get(key) != nil {
				n--
			}
		}
	}
	return n
}

func (k *keyspace) all() iter.Seq[*item] {
	o := k.original
	if o == nil {
		return k.items.all()
	}
	return func(yield func(*item) bool) {
		for it := range k.items.all() {
			if !yield(it) {
				return
			}
		}
		for it := range o.items.all() {
			if !o.asked[it.Key()] && !yield(it) {
				return
			}
		}
	}
}

// scan goes by the original's cursor, and adds the keys that the original lacks to its last step.
func (k *keyspace) scan(cursor uint64, visit func(*item)) uint64 {
	o := k.original
	if o == nil {
		return k.items.scan(cursor, visit)
	}
	cursor = o.items.scan(cursor, func(it *item) {
		if o.asked[it.Key()] {
			it = k.get(it.Key())
		} else if it.expired(k.engine.unit.now) {
			return // SCAN would delete it
		}
		if it != nil {
			visit(it)
		}
	})
	if cursor == 0 {
		for it := range k.items.all() {
			if o.get(it.Key()) == nil {
				visit(it)
			}
		}
	}
	return cursor
}

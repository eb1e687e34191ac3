package engine

import (
	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/rdb"
	"github.com/tandemkv/tandem/engine/internal/slab"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

// A database is a numbered place for a keyspace. FLUSHDB and SWAPDB replace the
// keyspace; blocked clients belong to the number.
type database struct {
	*keyspace
	index   int
	waiters map[string]*waitQueue
	// counted is the size that the engine's usage includes. It is out of date if uncounted is set.
	counted   int
	uncounted bool
}

// A keyspace stores items. It knows nothing of the time or of who is listening:
// handlers look keys up through their Call, and tell it what they changed.
type keyspace struct {
	engine *Engine
	items  itemTable
	// volatile holds the items that have an expiry.
	volatile itemTable
	// Each item is in the slabs, or else in loose, where the collector sees it.
	slabs  slab.Heap
	loose  dict.Table[*item]
	untidy bool
	// timed scores the keys of hashes by the instant when their next field expires. It is nil if there are none.
	timed *zset.Set
	// itemBytes is the sum of the items' sizes.
	itemBytes int
	// recent spares the second look-up when a command finds a key and then changes it.
	recent *item

	sweepCursor uint64
	averageTTL  int64
	walks       []*walk
	// original is set in a Draft, until a flush.
	original *original
}

// get returns the item under key, expired or not, and opens it.
func (k *keyspace) get(key string) *item {
	it := k.recent
	if it == nil || it.Key() != key {
		if it = k.items.find(key); it == nil && k.original != nil {
			it = k.copyIn(key)
		}
		if it == nil {
			return nil
		}
		k.recent = it
	}
	if it.isClosed() {
		k.open(it)
	}
	return it
}

// install puts it in the place of old, which is nil for a new key. The expiry stays.
func (db *database) install(old, it *item) *item {
	if old != nil {
		db.preserve(old)
		db.unschedule(old)
		db.replace(old, it)
		return it
	}
	key := it.Key()
	db.preserveAbsence(key)
	db.items.add(it)
	db.hold(it)
	db.engine.touchNew(it)
	db.engine.fresh = append(db.engine.fresh, freshKey{db, key})
	db.recent = it
	return it
}

// newItem copies key, and value if it is a string. A collection is used up.
func (k *keyspace) newItem(key string, value rdb.Value) *item {
	if value.Collection != nil {
		return k.newCollection(key, headOf(value.Collection), false)
	}
	return k.newString(key, value.String, 0)
}

// takeIn stores a value under a free key, as if it had always been there. It needs no executor.
func (k *keyspace) takeIn(key string, value rdb.Value, expireAt int64, access use) *item {
	it := k.newItem(key, value)
	it.access = access
	k.items.add(it)
	k.hold(it)
	k.setExpiry(it, expireAt)
	if t := it.timed(); t != nil {
		k.schedule(it, t)
	}
	return it
}

// takeOver stores under a free key the value, expiry and use of an item that has left its keyspace.
func (db *database) takeOver(key []byte, it *item) {
	access, at := it.access, it.expireAt
	switch {
	case it.slab() == nil && it.Key() == string(key):
		it.expireAt = 0 // it is in no table of expiring keys now
		db.install(nil, it)
	case it.isString():
		it = db.putString(nil, key, it.bytes())
	default:
		it = db.putCollection(nil, key, it.collection())
	}
	it.access = access
	db.setExpiry(it, at)
}

func (k *keyspace) remove(it *item) {
	key := it.Key()
	k.preserveRemoved(it)
	k.items.Delete(key)
	if it.expireAt != 0 {
		k.volatile.Delete(key)
	}
	k.unschedule(it)
	k.release(it)
	k.recent = nil
}

// setExpiry makes a stored item expire at a positive Unix millisecond, or never for 0.
func (k *keyspace) setExpiry(it *item, at int64) {
	if at == 0 && it.expireAt != 0 {
		k.volatile.Delete(it.Key())
	} else if at != 0 && it.expireAt == 0 {
		k.volatile.add(it)
	}
	it.expireAt = at
}

// account brings the count of bytes, and the schedule of expiring fields, up to date with a collection.
func (db *database) account(it *item) {
	if t := it.timed(); t != nil {
		db.schedule(it, t)
		db.engine.noteFieldsDue(db)
	}
	if it.isApart() {
		db.itemBytes += it.recount()
		db.repackSoon(it)
	}
}

// size estimates the bytes that the keyspace holds.
func (k *keyspace) size() int {
	size := k.itemBytes + k.items.Size() + k.volatile.Size() + k.loose.Size()
	if k.timed != nil {
		size += k.timed.Size()
	}
	return size
}

// putCollection stores value under key, where old is what find gave. The expiry stays.
func (db *database) putCollection(old *item, key []byte, value collection) *item {
	it := db.install(old, db.newOpen(text.String(key), headOf(value)))
	db.account(it)
	return it
}

// slack is how much room a string may leave unused before it moves to a smaller place.
const slack = 64

// putString stores a copy of value under key, where old is what find gave. The expiry stays.
func (db *database) putString(old *item, key, value []byte) *item {
	it := old
	if it == nil || len(value) > int(it.room) || len(value)+slack < int(it.room)/2 {
		return db.install(old, db.newString(text.String(key), value, 0))
	}
	it.valueLen = int32(len(value))
	copy(it.bytes(), value)
	return it
}

// growString pads the string under key with zeros to at least length bytes, where
// old is what findString gave. Spare room makes repeated appends cost constant time.
func (db *database) growString(old *item, key []byte, length int) *item {
	it := old
	switch {
	case old == nil:
		it = db.install(nil, db.newString(text.String(key), nil, length))
	case length > int(old.room):
		it = db.install(old, db.newString(old.Key(), old.bytes(), length+length/4))
	}
	if was := int(it.valueLen); length > was {
		it.valueLen = int32(length)
		clear(it.bytes()[was:])
	}
	return it
}

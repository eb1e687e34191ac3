package engine

import (
	"github.com/tandemkv/tandem/engine/internal/dict"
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
	items  dict.Table[*item]
	// volatile holds the items that have an expiry.
	volatile dict.Table[*item]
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

// get returns the item under key, expired or not.
func (k *keyspace) get(key string) *item {
	if k.recent != nil && k.recent.Key() == key {
		return k.recent
	}
	found := k.items.Find(key)
	if found == nil {
		if k.original != nil {
			return k.copyIn(key)
		}
		return nil
	}
	k.recent = *found
	return *found
}

// install puts it in the place of old, which is nil for a new key. The expiry stays.
func (db *database) install(old, it *item) *item {
	key := it.Key()
	if old == nil {
		db.preserveAbsence(key)
		db.items.Add(it)
		db.engine.touchNew(it)
		db.engine.fresh = append(db.engine.fresh, freshKey{db, key})
	} else {
		db.preserve(old)
		it.expireAt, it.access = old.expireAt, old.access
		*db.items.Find(key) = it
		if it.expireAt != 0 {
			*db.volatile.Find(key) = it
		}
		db.unschedule(old)
		db.itemBytes -= old.size()
	}
	db.itemBytes += it.size()
	db.recent = it
	return it
}

// takeIn stores an item under a free key, as if it had always been there.
func (k *keyspace) takeIn(it *item, expireAt int64) {
	k.items.Add(it)
	k.setExpiry(it, expireAt)
	if t := it.timed(); t != nil {
		k.schedule(it, t)
	}
	k.itemBytes += it.size()
}

func (k *keyspace) remove(it *item) {
	key := it.Key()
	k.preserveRemoved(it)
	k.items.Delete(key)
	if it.expireAt != 0 {
		k.volatile.Delete(key)
	}
	k.unschedule(it)
	k.itemBytes -= it.size()
	k.recent = nil
}

// setExpiry makes a stored item expire at a positive Unix millisecond, or never for 0.
func (k *keyspace) setExpiry(it *item, at int64) {
	if at == 0 && it.expireAt != 0 {
		k.volatile.Delete(it.Key())
	} else if at != 0 && it.expireAt == 0 {
		k.volatile.Add(it)
	}
	it.expireAt = at
}

// account brings the count of bytes, and the schedule of expiring fields, up to date with a collection.
func (db *database) account(it *item) {
	if t := it.timed(); t != nil {
		db.schedule(it, t)
		db.engine.noteFieldsDue(db)
	}
	db.itemBytes += it.recount()
}

// size estimates the bytes that the keyspace holds.
func (k *keyspace) size() int {
	size := k.itemBytes + k.items.Size() + k.volatile.Size()
	if k.timed != nil {
		size += k.timed.Size()
	}
	return size
}

// putCollection stores value under key, where old is what find gave. The expiry stays.
func (db *database) putCollection(old *item, key []byte, value collection) *item {
	it := db.install(old, newCollectionItem(text.String(key), value))
	db.account(it)
	return it
}

// slack is how much room a string may leave unused before it moves to a smaller place.
const slack = 64

// putString stores a copy of value under key, where old is what find gave. The expiry stays.
func (db *database) putString(old *item, key, value []byte) *item {
	it := old
	if it == nil || len(value) > int(it.room) || len(value)+slack < int(it.room)/2 {
		it = db.install(old, newStringItem(text.String(key), len(value)))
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
		it = db.install(nil, newStringItem(text.String(key), length))
	case length > int(old.room):
		it = db.install(old, newStringItem(old.Key(), length+length/4))
		it.valueLen = old.valueLen
		copy(it.bytes(), old.bytes())
	}
	if was := int(it.valueLen); length > was {
		it.valueLen = int32(length)
		clear(it.bytes()[was:])
	}
	return it
}

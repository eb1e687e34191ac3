package engine

import (
	"time"

	"github.com/tandemkv/tandem/engine/internal/hash"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

const (
	// fieldBatch is the most expired fields that are deleted ahead of one command, or between two looks at the clock.
	fieldBatch = 1024
	// fieldBacklog is the value of fieldsDue once a batch wasn't enough. Commands then leave the rest to Sweep.
	fieldBacklog = -1
)

// timed returns the item's hash if some of its fields expire, or nil.
func (it *item) timed() *hash.Timed {
	if it.isString() || it.kind() != holdsTimedHash {
		return nil
	}
	return it.collection().(*hash.Timed)
}

// schedule files a hash under the instant when its next field expires, or unwraps it if none does any more.
func (k *keyspace) schedule(it *item, t *hash.Timed) {
	if plain := t.Plain(); plain != nil {
		k.unschedule(it)
		k.setCollection(it, plain)
		return
	}
	if k.timed == nil {
		k.timed = zset.New()
	}
	k.timed.Put(it.Key(), float64(t.NextExpiry(0)))
}

// unschedule must follow an item's departure.
func (k *keyspace) unschedule(it *item) {
	if k.timed != nil && it.timed() != nil && k.timed.Remove(it.Key()) && k.timed.Len() == 0 {
		k.timed = nil
	}
}

// nextTimed returns the key of the hash whose field expires first, and when. That is 0 if there is none.
func (k *keyspace) nextTimed() (key string, at int64) {
	for e := range k.timed.All() {
		return e.Member, int64(e.Score)
	}
	return "", 0
}

// noteFieldsDue keeps fieldsDue from being later than a database's next expiry of a field.
func (e *Engine) noteFieldsDue(db *database) {
	if _, at := db.nextTimed(); at != 0 && (e.fieldsDue == 0 || at < e.fieldsDue) {
		e.fieldsDue = at
	}
}

// expireFields deletes expired fields of a hash, and its key with the last of them.
func (e *Engine) expireFields(db *database, it *item, fields [][]byte) {
	db.preserve(it)
	key, t := word(it.Key()), it.timed()
	for _, field := range fields {
		if !t.Remove(field) {
			continue // it was named twice
		}
		e.stats.expiredFields++
		if e.emit(ToLog|ToReplicas, db.index, [][]byte{word("HDEL"), key, field}); e.unit.call == nil {
			e.flushEffects() // no command ties these deletions together
		}
	}
	e.settle(CauseExpiry, db, key, "hexpired")
}

// catchUpOnFields comes before a unit. It gives the sweep a turn if a field's time has come, so
// that no command meets a hash that only expired fields keep in being.
func (e *Engine) catchUpOnFields() {
	if e.unit.depth == 0 && e.expiryHolds == 0 && !e.SweepOff && e.fieldsDue < e.clock.unixMilli() {
		e.sweepFieldBatch()
	}
}

// sweepFields is the part of Sweep for the fields of hashes.
func (e *Engine) sweepFields(deadline time.Duration) (more bool) {
	for more = e.fieldsDue != 0; more; {
		if more = e.sweepFieldBatch(); e.clock.tick() >= deadline {
			break
		}
	}
	return more
}

// sweepFieldBatch deletes expired fields, those of each hash in a unit of their own, and reports whether any may be left.
func (e *Engine) sweepFieldBatch() (more bool) {
	now, room := e.clock.unixMilli(), fieldBatch
	for _, db := range e.dbs {
		for key, at := db.nextTimed(); at != 0 && at < now; key, at = db.nextTimed() {
			if room == 0 {
				e.fieldsDue = fieldBacklog
				return true
			}
			room -= e.sweepHash(db, db.get(key), now, room)
		}
	}
	e.fieldsDue = 0
	for _, db := range e.dbs {
		e.noteFieldsDue(db)
	}
	return false
}

// sweepHash deletes at least one and at most limit expired fields, or the key if that has expired too.
func (e *Engine) sweepHash(db *database, it *item, now int64, limit int) (deleted int) {
	e.beginUnit()
	defer e.endUnit()
	if it.expired(now) {
		e.expire(db, it)
		return 1
	}
	fields := it.timed().Expired(now, limit)
	e.expireFields(db, it, fields)
	return len(fields)
}

// NextFieldExpiry returns the Unix millisecond after which the next live field of a key's hash
// expires, or 0 if none will. Passed tells when that has happened.
func (e *Engine) NextFieldExpiry(db int, key []byte) int64 {
	if d := e.dbs[db]; d.timed != nil {
		if it := d.get(text.String(key)); it != nil && it.timed() != nil {
			return it.timed().NextExpiry(e.unit.now)
		}
	}
	return 0
}

// Passed reports whether the running unit's instant is after an expiry, where 0 means never.
func (e *Engine) Passed(expiry int64) bool { return expiry != 0 && expiry < e.unit.now }

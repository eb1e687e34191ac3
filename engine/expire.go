package engine

import (
	"time"

	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	// sweepBatch is how many keys with an expiry one round of the sweep looks at.
	sweepBatch = 128
	// A database gets another round while more than one key in staleShare had expired.
	staleShare = 10
)

// An ExpiryHold is a reason to leave expired keys in place.
type ExpiryHold uint8

const (
	// HeldByPause keeps the data and the stream of effects still while writes are paused.
	HeldByPause ExpiryHold = 1 << iota
	// HeldByPrimary leaves the deleting to the server that this one replicates.
	HeldByPrimary
	// HeldByLoad keeps keys for the rest of the log, which may still build on them.
	HeldByLoad
	// HeldByFailover is HeldByPause for a handover, which no client's pause begins or ends.
	HeldByFailover
)

// HoldExpiry sets or lifts one hold. While any is set, Sweep does nothing and an expired
// key is hidden from readers, but deleted only by a write that would otherwise build on it.
func (e *Engine) HoldExpiry(reason ExpiryHold, held bool) {
	e.expiryHolds &^= reason
	if held {
		e.expiryHolds |= reason
		e.eviction.tolerated = unmeasured // what is loaded or replicated meanwhile makes no room for itself
	}
}

// reap reports whether the call must treat the item as gone, and deletes it if it may.
// Effects that are replayed met the key alive, or they would have deleted it first.
func (c *Call) reap(db *database, it *item) bool {
	if !it.expired(c.now()) || c.Session.Replays {
		return false
	}
	if c.engine.expiryHolds == 0 || c.Command.Flags&Write != 0 {
		c.engine.expire(db, it)
	}
	return true
}

func (e *Engine) expire(db *database, it *item) {
	e.stats.expired++
	e.discard(CauseExpiry, db, it, "expired")
}

// Sweep deletes expired keys and fields that nobody asks for, in a unit for each key.
// It stops after about budget, and then reports that more are waiting.
func (e *Engine) Sweep(budget time.Duration) (more bool) {
	if e.unit.depth > 0 || e.expiryHolds != 0 || e.SweepOff {
		return false
	}
	deadline := e.clock.tick() + budget
	more = e.sweepFields(deadline)
	for _, db := range e.dbs {
		// Every database gets one round, so that a crowded one can't starve the rest.
		for db.volatile.Len() > 0 && e.sweepRound(db) {
			if e.clock.tick() >= deadline {
				more = true
				break
			}
		}
	}
	return more
}

// sweepRound reports whether enough keys had expired to make another round worthwhile.
func (e *Engine) sweepRound(db *database) bool {
	now := e.clock.unixMilli()
	var due []string // copies, since items move when a unit ends
	var names []byte
	var living int
	var ttls float64
	for living+len(due) < sweepBatch {
		db.sweepCursor = db.volatile.scan(db.sweepCursor, func(it *item) {
			if it.expired(now) {
				names = append(names, it.Key()...)
				due = append(due, text.String(names[len(names)-len(it.Key()):]))
			} else {
				living++
				ttls += float64(it.expireAt - now)
			}
		})
		if db.sweepCursor == 0 {
			break
		}
	}
	if living > 0 {
		db.averageTTL = int64(ttls / float64(living))
	}
	for _, key := range due {
		// The end of each unit may serve a blocked client, which may delete the next key.
		if it := db.items.find(key); it != nil && it.expired(now) {
			e.beginUnit()
			e.expire(db, it)
			e.endUnit()
		}
	}
	return len(due)*staleShare > living+len(due)
}

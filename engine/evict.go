package engine

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"time"
)

const (
	// maxSamples bounds the work of choosing one key.
	maxSamples = 64
	// keptCandidates is how many of the best keys seen are remembered for the next eviction.
	keptCandidates = 16
	// evictionsPerReading is how many keys go between two looks at the clock.
	evictionsPerReading = 8
)

// A MemoryLimit says how much the data may take, and which keys go when it takes more.
type MemoryLimit struct {
	// Bytes bounds UsedMemory. Zero means no bound.
	Bytes int64
	// Policy is a value of maxmemory-policy, such as "allkeys-lru".
	Policy  string
	Samples int
	// LogFactor and DecayMinutes shape the LFU counter.
	LogFactor, DecayMinutes int
}

// An evictionOrder says which keys go first.
type evictionOrder uint8

const (
	noEviction evictionOrder = iota
	byRecency
	byFrequency
	byExpiry
	atRandom
)

type eviction struct {
	MemoryLimit
	order        evictionOrder
	onlyVolatile bool

	// candidates are sorted with the first to go at the end.
	candidates []candidate
	// nextDB is where the random policies take their next key.
	nextDB int
	// tolerated is a use of memory that no write is to blame for, as after the limit was lowered. Commands
	// only keep the data from growing past it, and leave the rest to EvictBacklog. Once measured, it never rises.
	tolerated int64
}

// unmeasured tolerates whatever the next slice of eviction leaves.
const unmeasured = math.MaxInt64

// A candidate holds a copy of the key, since items move and go.
type candidate struct {
	db   *database
	key  string
	rank int64
}

// LimitMemory sets the limit that MakeRoom keeps.
func (e *Engine) LimitMemory(limit MemoryLimit) {
	if limit == e.eviction.MemoryLimit {
		return
	}
	scope, order, _ := strings.Cut(limit.Policy, "-")
	e.eviction = eviction{
		MemoryLimit:  limit,
		order:        map[string]evictionOrder{"lru": byRecency, "lfu": byFrequency, "ttl": byExpiry, "random": atRandom}[order],
		onlyVolatile: scope == "volatile",
		tolerated:    unmeasured,
	}
}

// MakeRoom evicts keys, each in a unit of its own, until there is room for what writes have added. That takes
// as long as it must, or writes could outrun it. An excess with another cause gets one slice of about budget.
// It reports false if the limit is passed and no key may go. Within a unit, and while expiry is held, it does nothing and reports true.
func (e *Engine) MakeRoom(budget time.Duration) bool {
	v := &e.eviction
	switch {
	case !e.mayEvict():
		return true
	case v.tolerated == unmeasured:
		return e.evictDownTo(v.Bytes, budget)
	}
	return e.evictDownTo(max(v.Bytes, v.tolerated), math.MaxInt64)
}

// EvictBacklog goes on with what MakeRoom had no time for, and reports whether more is left.
func (e *Engine) EvictBacklog(budget time.Duration) (more bool) {
	return e.mayEvict() && e.evictDownTo(e.eviction.Bytes, budget) && e.UsedMemory() > e.eviction.Bytes
}

func (e *Engine) mayEvict() bool {
	return e.eviction.Bytes != 0 && e.unit.depth == 0 && e.expiryHolds == 0
}

// evictDownTo reports false if it has run out of keys.
func (e *Engine) evictDownTo(target int64, budget time.Duration) bool {
	v := &e.eviction
	if e.UsedMemory() > target && (v.order == noEviction || !e.evictFor(budget, target)) {
		v.tolerated = 0
		return false
	}
	if v.tolerated > v.Bytes {
		v.tolerated = min(v.tolerated, e.UsedMemory())
	}
	return true
}

func (e *Engine) evictFor(budget time.Duration, target int64) bool {
	started := e.clock.tick()
	defer e.clock.tick() // the next command isn't to be charged for this
	for evicted := 1; e.UsedMemory() > target; evicted++ {
		if !e.evictOne() {
			return false
		}
		if evicted%evictionsPerReading == 0 && e.clock.tick()-started >= budget {
			break
		}
	}
	return true
}

func (e *Engine) evictOne() bool {
	e.beginUnit()
	defer e.endUnit()
	choose := e.lowestRanked
	if e.eviction.order == atRandom {
		choose = e.anyEvictable
	}
	db, it := choose()
	if it != nil {
		e.stats.evicted++
		e.discard(CauseEviction, db, it, "evicted")
	}
	return it != nil
}

// evictable returns the keys of a database that the policy may take.
func (e *Engine) evictable(db *database) *itemTable {
	if e.eviction.onlyVolatile {
		return &db.volatile
	}
	return &db.items
}

func (e *Engine) anyEvictable() (*database, *item) {
	for range e.dbs {
		db := e.dbs[e.eviction.nextDB]
		e.eviction.nextDB = (e.eviction.nextDB + 1) % len(e.dbs)
		if keys := e.evictable(db); keys.Len() > 0 {
			return db, keys.random()
		}
	}
	return nil, nil
}

// lowestRanked returns the best key to evict among fresh samples and those remembered.
func (e *Engine) lowestRanked() (*database, *item) {
	v := &e.eviction
	for e.sampleCandidates() {
		for len(v.candidates) > 0 {
			best := v.candidates[len(v.candidates)-1]
			v.candidates = slices.Delete(v.candidates, len(v.candidates)-1, len(v.candidates))
			// The key may have been deleted or used since it was seen.
			if found := e.evictable(best.db).find(best.key); found != nil && e.rank(found) <= best.rank {
				return best.db, found
			}
		}
	}
	return nil, nil
}

// sampleCandidates reports false if there is no key to sample.
func (e *Engine) sampleCandidates() (sampled bool) {
	for _, db := range e.dbs {
		keys := e.evictable(db)
		for range min(e.eviction.Samples, maxSamples, 2*keys.Len()) {
			it := keys.random()
			e.eviction.consider(candidate{db, it.Key(), e.rank(it)})
			sampled = true
		}
	}
	return sampled
}

func (v *eviction) consider(c candidate) {
	full := len(v.candidates) == keptCandidates
	if full && c.rank >= v.candidates[0].rank || slices.Contains(v.candidates, c) {
		return
	}
	if full {
		v.candidates = slices.Delete(v.candidates, 0, 1)
	}
	i, _ := slices.BinarySearchFunc(v.candidates, c, func(a, b candidate) int { return cmp.Compare(b.rank, a.rank) })
	c.key = strings.Clone(c.key)
	v.candidates = slices.Insert(v.candidates, i, c)
}

// rank is lower for a key that should go sooner. It doesn't grow while the key is left alone.
func (e *Engine) rank(it *item) int64 {
	now := e.unit.now
	if e.eviction.order == byExpiry {
		return it.expireAt
	}
	lastUse := now / 1000
	if it.access&countedUse != 0 {
		lastUse -= lastUse % 60
	}
	lastUse -= it.access.idle(now)
	if e.eviction.order == byFrequency {
		return e.frequency(it.access, now)<<40 + lastUse
	}
	return lastUse
}

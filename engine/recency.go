package engine

import "math/rand/v2"

// A use records how a key has been used. Under an LFU policy it is a counter and the
// minute of the latest use, and otherwise the second of the latest use. The top bit
// tells which, so that either kind can be read after the policy has changed.
type use uint32

const (
	countedUse use = 1 << 31
	// The times wrap around, after 68 years and after 15.
	secondsMask = 1<<31 - 1
	minutesMask = 1<<23 - 1

	// firstFrequency gives a new key time to be used again before it is evicted.
	firstFrequency = 5
	maxFrequency   = 255
)

// usedAt records a use at a Unix millisecond.
func usedAt(now int64) use { return use(now / 1000 & secondsMask) }

func countedAt(now, frequency int64) use {
	return countedUse | use(now/60_000&minutesMask)<<8 | use(frequency)
}

// idle returns the seconds since the use. A use that lies ahead, since the clock was set back, has just happened.
func (u use) idle(now int64) int64 {
	since := func(then use, now, mask int64) int64 {
		if elapsed := (now - int64(then)) & mask; elapsed <= mask/2 {
			return elapsed
		}
		return 0
	}
	if u&countedUse != 0 {
		return 60 * since(u>>8, now/60_000, minutesMask)
	}
	return since(u, now/1000, secondsMask)
}

// frequency returns the logarithmic counter, lowered by the time without a use.
func (e *Engine) frequency(u use, now int64) int64 {
	counter := int64(firstFrequency)
	if u&countedUse != 0 {
		counter = int64(u & maxFrequency)
	}
	if period := int64(e.eviction.DecayMinutes); period > 0 {
		counter -= u.idle(now) / 60 / period
	}
	return max(counter, 0)
}

// touch notes a use of the item.
func (e *Engine) touch(it *item) {
	if e.eviction.order == byFrequency {
		e.countUse(it)
	} else {
		it.access = usedAt(e.unit.now)
	}
}

// countUse raises the counter with a chance that shrinks as it grows.
func (e *Engine) countUse(it *item) {
	counter := e.frequency(it.access, e.unit.now)
	odds := max(counter-firstFrequency, 0)*int64(e.eviction.LogFactor) + 1
	if counter < maxFrequency && rand.Int64N(odds) == 0 {
		counter++
	}
	it.access = countedAt(e.unit.now, counter)
}

// touchNew gives a new item its first record of use, which reads as firstFrequency too.
func (e *Engine) touchNew(it *item) { it.access = usedAt(e.unit.now) }

// setUse gives an item its idle seconds or its frequency, whichever the policy goes by, unless that is negative.
func (e *Engine) setUse(it *item, idle, frequency int64) {
	if counted := e.eviction.order == byFrequency; counted && frequency >= 0 {
		it.access = countedAt(e.unit.now, frequency)
	} else if !counted && idle >= 0 {
		it.access = usedAt(e.unit.now - min(idle, secondsMask/2)*1000)
	}
}

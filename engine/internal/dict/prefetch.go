package dict

// BatchSize is the most keys that a Batch takes.
const BatchSize = 32

// A Batch brings what some look-ups will need into the processor's cache.
//
// Go has no prefetch instruction, but loads that don't depend on each other
// overlap. So each step is a loop of its own, with nothing else in it to wait for.
type Batch[E Entry] struct {
	count    int
	hashes   [BatchSize]uint32
	segments [BatchSize]*segment[E]
}

// Add announces a look-up in a table that isn't empty, and won't change while the batch is in use.
func (b *Batch[E]) Add(t *Table[E], key string) {
	hash := t.hash(key)
	b.hashes[b.count], b.segments[b.count] = hash, t.segmentOf(hash)
	b.count++
}

// Likely calls found with each look-up's number and the entry that probably has its
// key, if there is one. It doesn't look into the entries.
func (b *Batch[E]) Likely(found func(i int, entry E)) {
	var firstSeen [BatchSize]uint32
	for i, seg := range b.segments[:b.count] {
		firstSeen[i] = seg.slots[seg.home(b.hashes[i])].hash
	}
	for i, seg := range b.segments[:b.count] {
		at := seg.home(b.hashes[i])
		for seen := firstSeen[i]; seen != 0; seen = seg.slots[at].hash {
			if seen == b.hashes[i] {
				found(i, seg.slots[at].entry)
				break
			}
			at = seg.next(at)
		}
	}
}

// Load reads the slots and the keys of their entries. The caller must keep the
// result, which means nothing, or the compiler may drop the loads.
func (b *Batch[E]) Load() (sum int) {
	if b.count == 0 {
		return 0
	}
	entries := make([]E, 0, BatchSize)
	b.Likely(func(_ int, entry E) { entries = append(entries, entry) })
	for _, entry := range entries {
		if key := entry.Key(); key != "" {
			sum += int(key[0])
		}
	}
	return sum
}

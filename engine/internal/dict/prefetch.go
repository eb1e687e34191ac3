package dict

import "github.com/tandemkv/tandem/engine/internal/text"

// PrefetchSize is the most keys that one call of Prefetch takes.
const PrefetchSize = 32

// Prefetch brings the slots of keys into the processor's cache, and appends the
// entries that probably have those keys to likely, without looking into them.
//
// Go has no prefetch instruction, but loads that don't depend on each other
// overlap. So each step is a loop of its own, with nothing else in it to wait for.
func (t *Table[E]) Prefetch(keys [][]byte, likely []E) []E {
	if t.count == 0 {
		return likely
	}
	var hashes, firstSeen [PrefetchSize]uint32
	var segments [PrefetchSize]*segment[E]
	for i, key := range keys {
		hashes[i] = t.hash(text.String(key))
	}
	for i := range keys {
		seg := t.segmentOf(hashes[i])
		segments[i], firstSeen[i] = seg, seg.slots[seg.home(hashes[i])].hash
	}
	for i, seg := range segments[:len(keys)] {
		at := seg.home(hashes[i])
		for seen := firstSeen[i]; seen != 0; seen = seg.slots[at].hash {
			if seen == hashes[i] {
				likely = append(likely, seg.slots[at].entry)
				break
			}
			at = seg.next(at)
		}
	}
	return likely
}

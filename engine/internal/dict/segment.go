package dict

import "math/bits"

type slot[E Entry] struct {
	hash  uint32
	entry E
}

// A segment is a linear-probing table for the hashes that share its top depth bits.
// It always has an empty slot, which ends every probe.
type segment[E Entry] struct {
	slots []slot[E]
	count int32
	depth uint8
	shift uint8
}

func newSegment[E Entry](depth uint8, size int) *segment[E] {
	return &segment[E]{slots: make([]slot[E], size), depth: depth, shift: uint8(32 - bits.TrailingZeros(uint(size)))}
}

// home is the slot where the probe for a hash starts.
func (s *segment[E]) home(hash uint32) int { return int(hash << (s.depth & 31) >> (s.shift & 31)) }

func (s *segment[E]) next(i int) int { return (i + 1) & (len(s.slots) - 1) }

func (s *segment[E]) full() bool { return int(s.count) >= len(s.slots)*3/4 }

func (s *segment[E]) sparse() bool { return int(s.count) < len(s.slots)/8 }

func (s *segment[E]) find(hash uint32, key string) int {
	for i := s.home(hash); ; i = s.next(i) {
		switch at := &s.slots[i]; {
		case at.hash == hash && at.entry.Key() == key:
			return i
		case at.hash == 0:
			return -1
		}
	}
}

func (s *segment[E]) add(added slot[E]) {
	i := s.home(added.hash)
	for s.slots[i].hash != 0 {
		i = s.next(i)
	}
	s.slots[i] = added
	s.count++
}

// remove empties a slot and pulls later entries back over it, so no tombstones are needed.
func (s *segment[E]) remove(hole int) {
	mask := len(s.slots) - 1
	for i := s.next(hole); s.slots[i].hash != 0; i = s.next(i) {
		if (i-s.home(s.slots[i].hash))&mask >= (i-hole)&mask {
			s.slots[hole] = s.slots[i]
			hole = i
		}
	}
	s.slots[hole] = slot[E]{}
	s.count--
}

package zset

import (
	"math"
	"math/bits"
	"sort"

	"github.com/tandemkv/tandem/engine/internal/pack"
)

// A packed set is its members in order, with their scores as tags. These are its marks.
const (
	// outgrown stays for good once a set has been too large for Redis's compact encoding.
	outgrown = pack.FirstMark << iota
	// fractional says that a tag isn't the score itself but its bytes in reverse,
	// which makes a narrow integer of one with few significant bits, such as 2.5.
	fractional
)

func whole(score float64) bool {
	return math.Abs(score) < 1<<63 && math.Float64bits(float64(int64(score))) == math.Float64bits(score)
}

func (s *Set) scoreAt(i int) float64 {
	tag := s.box.Members().Tag(i)
	if s.box.Form&fractional != 0 {
		return math.Float64frombits(bits.ReverseBytes64(uint64(tag)))
	}
	return float64(tag)
}

func (s *Set) addPacked(member string, score float64) {
	if score == 0 && s.Compact() {
		score = 0 // Redis's compact encoding drops the sign of a zero
	}
	var digits [pack.MaxDigits]byte
	s.insertPacked(sort.Search(s.box.Count(), func(i int) bool {
		other := s.scoreAt(i)
		return other > score || other == score && s.box.Members().At(i, digits[:]) > member
	}), member, score)
}

func (s *Set) insertPacked(rank int, member string, score float64) {
	if s.box.Form&fractional == 0 && !whole(score) {
		s.repack(s.box.Form&outgrown | fractional)
	}
	tag := int64(bits.ReverseBytes64(math.Float64bits(score)))
	if s.box.Form&fractional == 0 {
		tag = int64(score)
	}
	s.box.Members().Insert(rank, member, tag)
}

// repack packs the set anew, from either form.
func (s *Set) repack(marks uint16) {
	var packed Set
	packed.box.Form = marks
	s.walk(Span{To: s.Len()}, false, func(e Entry) bool {
		packed.insertPacked(packed.box.Count(), e.Member, e.Score)
		return true
	})
	*s = packed
}

func (s *Set) unpack() {
	t := new(tree)
	for e := range s.All() {
		t.add(e.Member, e.Score)
	}
	pack.Release(s.box.Bytes())
	s.box.Unpack(t)
}

// settle packs a tree that has become small.
func (s *Set) settle(t *tree) {
	if t.index.Shrunk() {
		s.repack(outgrown)
	}
}

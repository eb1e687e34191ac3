// Package zset is the sorted set: a counted B+tree that gives order and rank in
// O(log n), and a hash table that gives a member's score.
//
// Members are ordered by score, and by their bytes where scores tie. No score is
// NaN. A set copies the members that it is given, and those that it returns never change.
package zset

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/text"
)

const (
	// Up to these limits Redis keeps a sorted set in its compact encoding.
	maxCompactLen    = 128
	maxCompactMember = 64
	// maxUnindexed is the length up to which looking at every member is as good as hashing.
	maxUnindexed = 16
)

// An Entry is a member with its score.
type Entry struct {
	Member string
	Score  float64
}

// Compare orders entries as a set does.
func Compare(a, b Entry) int {
	if a.Score != b.Score {
		return cmp.Compare(a.Score, b.Score)
	}
	return strings.Compare(a.Member, b.Member)
}

// A Set is a sorted set.
type Set struct {
	root node
	// index is nil until the set outgrows maxUnindexed or its compact encoding.
	index       *dict.Table[*record]
	count       int
	recordBytes int
	// nodes counts the nodes beneath the root.
	nodes int32
	// large is set for good once the set has outgrown Redis's compact encoding.
	large bool
}

// New returns an empty set.
func New() *Set { return new(Set) }

// Of returns a set of the given entries.
func Of(entries []Entry) *Set {
	s := &Set{large: len(entries) > maxCompactLen ||
		slices.ContainsFunc(entries, func(e Entry) bool { return len(e.Member) > maxCompactMember })}
	for _, e := range entries {
		s.Put(e.Member, e.Score)
	}
	return s
}

// Clone returns a copy that shares nothing with s.
func (s *Set) Clone() *Set {
	clone := &Set{large: s.large}
	for e := range s.All() {
		clone.Add(e.Member, e.Score)
	}
	return clone
}

// Type returns the answer of TYPE.
func (s *Set) Type() string { return "zset" }

// Encoding names the encoding that Redis would use.
func (s *Set) Encoding() string {
	if s.large {
		return "skiplist"
	}
	return "listpack"
}

// Compact reports whether Redis would use its compact encoding.
func (s *Set) Compact() bool { return !s.large }

// Len returns the number of members. A nil set has none.
func (s *Set) Len() int {
	if s == nil {
		return 0
	}
	return s.count
}

// Size estimates the bytes held.
func (s *Set) Size() int {
	size := int(unsafe.Sizeof(*s)) + s.recordBytes + s.treeSize()
	if s.index != nil {
		size += s.index.Size()
	}
	return size
}

func (s *Set) find(member string) *record {
	switch {
	case s == nil:
	case s.index != nil:
		if found := s.index.Find(member); found != nil {
			return *found
		}
	default:
		for _, at := range s.root.slots {
			if at.record.Key() == member {
				return at.record
			}
		}
	}
	return nil
}

// Score returns a member's score. The set may be nil.
func (s *Set) Score(member string) (score float64, found bool) {
	if r := s.find(member); r != nil {
		return r.score, true
	}
	return 0, false
}

// Rank returns how many members come before the given one. The set may be nil.
func (s *Set) Rank(member string) (rank int, found bool) {
	if r := s.find(member); r != nil {
		return s.rankOf(r), true
	}
	return 0, false
}

func (s *Set) rankOf(r *record) int {
	target := slot{r.score, r}
	return s.root.countWhile(func(at slot) bool { return at.before(target) })
}

// Put gives a member a score, and reports whether the member is new.
func (s *Set) Put(member string, score float64) (added bool) {
	r := s.find(member)
	if r == nil {
		s.Add(member, score)
	} else if r.score != score {
		rank := s.rankOf(r)
		s.cutOut(rank, rank+1)
		s.place(r, score)
	}
	return r == nil
}

// Add is Put for a member that the set doesn't have.
func (s *Set) Add(member string, score float64) {
	s.count++
	s.recordBytes += 8 * recordWords(member)
	s.large = s.large || s.count > maxCompactLen || len(member) > maxCompactMember
	if s.index == nil && (s.large || s.count > maxUnindexed) {
		s.index = new(dict.Table[*record])
		for _, at := range s.root.slots {
			s.index.Add(at.record)
		}
	}
	r := newRecord(member)
	s.place(r, score)
	if s.index != nil {
		s.index.Add(r)
	}
}

func (s *Set) place(r *record, score float64) {
	if score == 0 && !s.large {
		score = 0 // Redis's compact encoding drops the sign of a zero
	}
	r.score = score
	s.insert(slot{score, r})
}

// Remove deletes a member and reports whether it was there. The set may be nil.
func (s *Set) Remove(member string) bool {
	var r *record
	if s != nil && s.index != nil {
		r, _ = s.index.Delete(member)
	} else {
		r = s.find(member)
	}
	if r != nil {
		rank := s.rankOf(r)
		s.cutOut(rank, rank+1)
		s.uncount(member)
	}
	return r != nil
}

// RemoveSpan deletes the members of a span.
func (s *Set) RemoveSpan(span Span) {
	for e := range s.Range(span, false) {
		if s.uncount(e.Member); s.index != nil {
			s.index.Delete(e.Member)
		}
	}
	s.cutOut(span.From, span.To)
}

func (s *Set) uncount(member string) {
	s.count--
	s.recordBytes -= 8 * recordWords(member)
}

// Random returns one entry of a set that isn't empty, each with the same chance.
func (s *Set) Random() Entry {
	slots, i := s.root.leafAt(rand.IntN(s.count))
	return slots[i].entry()
}

// Scan is dict.Table.Scan over the members. A compact set takes one step, in order.
func (s *Set) Scan(cursor uint64, visit func(Entry)) uint64 {
	if s.large {
		return s.index.Scan(cursor, func(r *record) { visit(Entry{r.Key(), r.score}) })
	}
	for e := range s.All() {
		visit(e)
	}
	return 0
}

// A Batch gathers look-ups of members that are about to be made.
type Batch = dict.Batch[*record]

// Expect readies a look-up of member, which is nil if it isn't known.
func (s *Set) Expect(b *Batch, member []byte) {
	if member != nil && s.index != nil && s.count > 0 {
		b.Add(s.index, text.String(member))
	}
}

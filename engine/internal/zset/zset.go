// Package zset is the sorted set. A small one is packed, and a large one is a tree with an index.
//
// Members are ordered by score, and by their bytes where scores tie. No score is NaN. A set copies the
// members that it is given, which must not be its own. Those that it returns are views, good until it next changes.
package zset

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strings"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/record"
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

// A Set is a sorted set. The zero value is empty.
type Set struct{ box pack.Box[tree] }

// New returns an empty set.
func New() *Set { return new(Set) }

// Of returns a set of the given entries.
func Of(entries []Entry) *Set {
	s := New()
	if len(entries) > pack.MaxMembers || slices.ContainsFunc(entries, func(e Entry) bool { return len(e.Member) > pack.MaxMemberBytes }) {
		s.unpack()
	}
	for _, e := range entries {
		s.Put(e.Member, e.Score)
	}
	return s
}

// Clone returns a copy that shares nothing with s.
func (s *Set) Clone() *Set {
	clone := New()
	if s.box.Large() == nil {
		clone.box.Run = s.box.Clone()
		return clone
	}
	clone.unpack()
	for e := range s.All() {
		clone.Add(e.Member, e.Score)
	}
	return clone
}

// Type returns the answer of TYPE.
func (s *Set) Type() string { return "zset" }

// Encoding names the encoding that Redis would use.
func (s *Set) Encoding() string {
	if s.Compact() {
		return "listpack"
	}
	return "skiplist"
}

// Compact reports whether Redis would use its compact encoding.
func (s *Set) Compact() bool { return s.box.Large() == nil && s.box.Form&outgrown == 0 }

// Len returns the number of members. A nil set has none.
func (s *Set) Len() int {
	switch {
	case s == nil:
		return 0
	case s.box.Large() == nil:
		return s.box.Count()
	}
	return s.box.Large().index.Len()
}

// Size estimates the bytes held.
func (s *Set) Size() int {
	if t := s.box.Large(); t != nil {
		return int(unsafe.Sizeof(*s)) + t.size()
	}
	return int(unsafe.Sizeof(*s)) + s.box.Room()
}

// Score returns a member's score. The set may be nil.
func (s *Set) Score(member string) (score float64, found bool) {
	if s == nil {
		return 0, false
	}
	if t := s.box.Large(); t != nil {
		if r := t.index.Find(member); r != nil {
			return scoreOf(r), true
		}
	} else if rank := s.box.Members().Find(member); rank >= 0 {
		return s.scoreAt(rank), true
	}
	return 0, false
}

// Rank returns how many members come before the given one. The set may be nil.
func (s *Set) Rank(member string) (rank int, found bool) {
	if s == nil {
		return 0, false
	}
	if t := s.box.Large(); t != nil {
		if r := t.index.Find(member); r != nil {
			return t.rankOf(r), true
		}
	} else if rank := s.box.Members().Find(member); rank >= 0 {
		return rank, true
	}
	return 0, false
}

// Put gives a member a score, and reports whether the member is new.
func (s *Set) Put(member string, score float64) (added bool) {
	if t := s.box.Large(); t != nil {
		if r := t.index.Find(member); r != nil {
			if scoreOf(r) != score {
				t.move(r, score)
			}
			return false
		}
	} else if rank := s.box.Members().Find(member); rank >= 0 {
		if s.scoreAt(rank) != score {
			s.box.Members().Delete(rank, rank+1)
			s.addPacked(member, score)
		}
		return false
	}
	s.Add(member, score)
	return true
}

// Add is Put for a member that the set doesn't have.
func (s *Set) Add(member string, score float64) {
	if s.box.Large() == nil {
		if s.box.Members().Takes(member) {
			if len(member) > pack.MaxMemberBytes {
				s.box.Form |= outgrown
			}
			s.addPacked(member, score)
			return
		}
		s.unpack()
	}
	s.box.Large().add(member, score)
}

// Remove deletes a member and reports whether it was there. The set may be nil.
func (s *Set) Remove(member string) (found bool) {
	if s == nil {
		return false
	}
	if t := s.box.Large(); t != nil {
		if found = t.remove(member); found {
			s.settle(t)
		}
		return found
	}
	rank := s.box.Members().Find(member)
	if rank >= 0 {
		s.box.Members().Delete(rank, rank+1)
	}
	return rank >= 0
}

// RemoveSpan deletes the members of a span.
func (s *Set) RemoveSpan(span Span) {
	if t := s.box.Large(); t != nil {
		t.removeSpan(span)
		s.settle(t)
	} else {
		s.box.Members().Delete(span.From, span.To)
	}
}

// Random returns one entry of a set that isn't empty, each with the same chance.
func (s *Set) Random() Entry {
	rank := rand.IntN(s.Len())
	if t := s.box.Large(); t != nil {
		slots, i := t.root.leafAt(rank)
		return t.entry(slots[i])
	}
	return Entry{s.box.Members().At(rank, nil), s.scoreAt(rank)}
}

// Scan is dict.Table.Scan over the members. A packed set takes one step from any cursor, in order.
func (s *Set) Scan(cursor uint64, visit func(Entry)) uint64 {
	if t := s.box.Large(); t != nil {
		return t.index.Scan(cursor, func(r *record.Record) { visit(Entry{r.Key(), scoreOf(r)}) })
	}
	for e := range s.All() {
		visit(e)
	}
	return 0
}

// Expect readies a look-up of member, which is nil if it isn't known.
func (s *Set) Expect(b *record.Batch, member []byte) {
	if t := s.box.Large(); t != nil {
		t.index.Expect(b, member)
	}
}

// Package set is the set type: distinct strings in no order.
//
// A set that has only ever had integers, and no more than Redis allows that encoding, is a sorted array
// of them. Any other is packed while it is small, and else a hash table. A set copies the members that it is given.
// Those that it returns are views, good until it next changes.
package set

import (
	"iter"
	"math/rand/v2"
	"strconv"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/pack"
	"github.com/tandemkv/tandem/engine/internal/record"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// unsorted marks a run that holds pack.Members, and not integers.
const unsorted = pack.FirstMark

// A Set holds distinct members.
type Set struct{ box pack.Box[record.Table] }

// New returns an empty set.
func New() *Set { return new(Set) }

// Clone returns a copy that changes independently of s.
func (s *Set) Clone() *Set {
	clone := New()
	if s.box.Large() == nil {
		clone.box.Run = s.box.Clone()
		return clone
	}
	clone.box.Unpack(s.box.Large().Clone())
	return clone
}

func (s *Set) sorted() bool { return s.box.Large() == nil && s.box.Form&unsorted == 0 }

func (s *Set) integers() integers { return integers{&s.box.Run} }

func (s *Set) unpack() {
	t := new(record.Table)
	for member := range s.All() {
		t.Add(member, nil)
	}
	pack.Release(s.box.Bytes())
	s.box.Unpack(t)
}

// repack turns integers or a table into packed members.
func (s *Set) repack() {
	packed := pack.Run{Form: unsorted}
	for member := range s.All() {
		packed.Members().Insert(packed.Count(), member, 0)
	}
	s.box.Run = packed
}

// Type returns the answer of TYPE.
func (s *Set) Type() string { return "set" }

// Encoding names the encoding that Redis would use.
func (s *Set) Encoding() string {
	if s.sorted() {
		return "intset"
	}
	return "hashtable"
}

// Len returns the number of members. A nil set has none.
func (s *Set) Len() int {
	switch {
	case s == nil:
		return 0
	case s.box.Large() == nil:
		return s.box.Count()
	}
	return s.box.Large().Len()
}

// Size estimates the bytes held.
func (s *Set) Size() int {
	if t := s.box.Large(); t != nil {
		return int(unsafe.Sizeof(*s)+unsafe.Sizeof(*t)) + t.Size()
	}
	return int(unsafe.Sizeof(*s)) + s.box.Room()
}

// Has reports whether member is in the set, which may be nil.
func (s *Set) Has(member string) bool {
	switch {
	case s == nil:
		return false
	case s.box.Large() != nil:
		return s.box.Large().Find(member) != nil
	case s.sorted():
		return s.integers().find(member) >= 0
	}
	return s.box.Members().Find(member) >= 0
}

// Add puts a member in the set and reports whether it is new.
func (s *Set) Add(member string) bool {
	if s.sorted() {
		if n, ok := text.ParseInt(text.Bytes(member)); ok && s.box.Count() < maxIntegers {
			return s.integers().add(n)
		}
	}
	if s.Has(member) {
		return false
	}
	if s.box.Large() == nil {
		if s.box.Members().Takes(member) {
			if s.sorted() {
				s.repack()
			}
			s.box.Members().Insert(s.box.Count(), member, 0)
			return true
		}
		s.unpack()
	}
	s.box.Large().Add(member, nil)
	return true
}

// Remove deletes a member and reports whether it was there. The set may be nil.
func (s *Set) Remove(member string) bool {
	switch {
	case s == nil:
		return false
	case s.box.Large() != nil:
		return s.removeFrom(s.box.Large(), member)
	case s.sorted():
		return s.integers().remove(member)
	}
	i := s.box.Members().Find(member)
	if i >= 0 {
		s.box.Members().Delete(i, i+1)
	}
	return i >= 0
}

func (s *Set) removeFrom(t *record.Table, member string) (found bool) {
	if found = t.Remove(member); found && t.Shrunk() {
		s.repack()
	}
	return found
}

// Clear deletes every member.
func (s *Set) Clear() { *s = Set{} }

// All yields every member. The set may be nil, and must not change meanwhile.
func (s *Set) All() iter.Seq[string] {
	return func(yield func(string) bool) { s.each(yield) } // unlike a method value, this allocates nothing
}

func (s *Set) each(yield func(string) bool) {
	switch {
	case s == nil:
	case s.box.Large() != nil:
		s.box.Large().All()(func(r *record.Record) bool { return yield(r.Key()) })
	case s.sorted():
		var digits pack.Digits
		for i := range s.box.Count() {
			if !yield(text.String(digits.Spell(s.integers().at(i)))) {
				return
			}
		}
	default:
		s.box.Members().Walk(0, s.box.Count(), false, func(_ int, member string) bool { return yield(member) })
	}
}

// Random returns one member of a set that isn't empty, each with the same chance.
func (s *Set) Random() string {
	switch {
	case s.box.Large() != nil:
		return s.box.Large().Random().Key()
	case s.sorted():
		return strconv.FormatInt(s.integers().at(rand.IntN(s.box.Count())), 10)
	}
	return s.box.Members().At(rand.IntN(s.box.Count()), nil)
}

// Scan is dict.Table.Scan over the members. A set without a table takes one step from any cursor.
func (s *Set) Scan(cursor uint64, visit func(string)) uint64 {
	if t := s.box.Large(); t != nil {
		return t.Scan(cursor, func(r *record.Record) { visit(r.Key()) })
	}
	for member := range s.All() {
		visit(member)
	}
	return 0
}

// Expect readies a look-up of member, which is nil if it isn't known.
func (s *Set) Expect(b *record.Batch, member []byte) { s.box.Large().Expect(b, member) }

// Package set is the set type: distinct strings in no order.
//
// A small set of integers is a sorted slice of them. With its first other member, or
// past Redis's limit for that encoding, it moves to a hash table for good. A set copies
// the members that it is given, and those that it returns never change.
package set

import (
	"iter"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/text"
)

// maxIntegers is the most members that a set keeps as integers.
const maxIntegers = 512

// A Set holds distinct members.
type Set struct {
	integers []int64
	// table is nil while the members are kept as integers.
	table *table
}

type table struct {
	dict.Table[entry]
	memberBytes int
}

type entry string

// Key returns the member.
func (e entry) Key() string { return string(e) }

func (t *table) add(member string) {
	t.Add(entry(member))
	t.memberBytes += len(member)
}

// New returns an empty set.
func New() *Set { return new(Set) }

// Clone returns a copy that changes independently of s.
func (s *Set) Clone() *Set {
	if s.table == nil {
		return &Set{integers: slices.Clone(s.integers)}
	}
	return &Set{table: s.toTable()}
}

func (s *Set) toTable() *table {
	t := new(table)
	for member := range s.All() {
		t.add(member)
	}
	return t
}

// Type returns the answer of TYPE.
func (s *Set) Type() string { return "set" }

// Encoding names the encoding that Redis would use.
func (s *Set) Encoding() string {
	if s.table == nil {
		return "intset"
	}
	return "hashtable"
}

// Len returns the number of members. A nil set has none.
func (s *Set) Len() int {
	switch {
	case s == nil:
		return 0
	case s.table == nil:
		return len(s.integers)
	}
	return s.table.Len()
}

// Size estimates the bytes held.
func (s *Set) Size() int {
	if s.table == nil {
		return int(unsafe.Sizeof(*s)) + 8*cap(s.integers)
	}
	return int(unsafe.Sizeof(*s)+unsafe.Sizeof(*s.table)) + s.table.Size() + s.table.memberBytes
}

// search returns a member's place among the integers.
func (s *Set) search(member string) (i int, found bool) {
	if n, ok := text.ParseInt(text.Bytes(member)); ok {
		return slices.BinarySearch(s.integers, n)
	}
	return 0, false
}

// Has reports whether member is in the set, which may be nil.
func (s *Set) Has(member string) (found bool) {
	switch {
	case s == nil:
	case s.table != nil:
		found = s.table.Find(member) != nil
	default:
		_, found = s.search(member)
	}
	return found
}

// Add puts a member in the set and reports whether it is new.
func (s *Set) Add(member string) bool {
	if s.Has(member) {
		return false
	}
	if s.table == nil {
		if n, ok := text.ParseInt(text.Bytes(member)); ok && len(s.integers) < maxIntegers {
			i, _ := slices.BinarySearch(s.integers, n)
			s.integers = slices.Insert(s.integers, i, n)
			return true
		}
		*s = Set{table: s.toTable()}
	}
	s.table.add(strings.Clone(member))
	return true
}

// Remove deletes a member and reports whether it was there. The set may be nil.
func (s *Set) Remove(member string) bool {
	switch {
	case s == nil:
		return false
	case s.table != nil:
		old, found := s.table.Delete(member)
		s.table.memberBytes -= len(old)
		return found
	}
	i, found := s.search(member)
	if found {
		s.integers = slices.Delete(s.integers, i, i+1)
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
	case s.table != nil:
		s.table.All()(func(e entry) bool { return yield(string(e)) })
	default:
		for _, n := range s.integers {
			if !yield(strconv.FormatInt(n, 10)) {
				return
			}
		}
	}
}

// Random returns one member of a set that isn't empty, each with the same chance.
func (s *Set) Random() string {
	if s.table != nil {
		return string(s.table.Random())
	}
	return strconv.FormatInt(s.integers[rand.IntN(len(s.integers))], 10)
}

// Scan is dict.Table.Scan over the members. A set of integers takes one step, in order.
func (s *Set) Scan(cursor uint64, visit func(string)) uint64 {
	if s.table != nil {
		return s.table.Scan(cursor, func(e entry) { visit(string(e)) })
	}
	for member := range s.All() {
		visit(member)
	}
	return 0
}

// A Batch gathers look-ups of members that are about to be made.
type Batch = dict.Batch[entry]

// Expect readies a look-up of member, which is nil if it isn't known.
func (s *Set) Expect(b *Batch, member []byte) {
	if member != nil && s.table != nil && s.table.Len() > 0 {
		b.Add(&s.table.Table, text.String(member))
	}
}

package zset

import (
	"iter"
	"sort"

	"github.com/tandemkv/tandem/engine/internal/pack"
)

// A Span is the members from rank From up to, but without, rank To. From is never beyond To.
type Span struct{ From, To int }

// Len returns the number of members in the span.
func (s Span) Len() int { return s.To - s.From }

// CountBelow returns how many members have a lower score, or with orEqual no higher one.
func (s *Set) CountBelow(score float64, orEqual bool) int {
	low := func(other float64) bool { return other < score || orEqual && other == score }
	if t := s.box.Large(); t != nil {
		return t.root.countWhile(func(at slot) bool { return low(at.score) })
	}
	return sort.Search(s.box.Count(), func(i int) bool { return !low(s.scoreAt(i)) })
}

// CountBefore is CountBelow by the members' bytes, for a set whose scores are all the same.
func (s *Set) CountBefore(member string, orEqual bool) int {
	low := func(other string) bool { return other < member || orEqual && other == member }
	if t := s.box.Large(); t != nil {
		return t.root.countWhile(func(at slot) bool { return low(t.entry(at).Member) })
	}
	var digits [pack.MaxDigits]byte
	return sort.Search(s.box.Count(), func(i int) bool { return !low(s.box.Members().At(i, digits[:])) })
}

// All yields every entry in order. The set may be nil, and must not change meanwhile.
func (s *Set) All() iter.Seq[Entry] { return s.Range(Span{0, s.Len()}, false) }

// Range yields the entries of a span, the last one first if reverse is set.
// The set must not change meanwhile.
func (s *Set) Range(span Span, reverse bool) iter.Seq[Entry] {
	return func(yield func(Entry) bool) { s.walk(span, reverse, yield) }
}

func (s *Set) walk(span Span, reverse bool, yield func(Entry) bool) {
	switch {
	case span.Len() == 0:
	case s.box.Large() == nil:
		s.box.Members().Walk(span.From, span.To, reverse, func(i int, member string) bool { return yield(Entry{member, s.scoreAt(i)}) })
	case reverse:
		s.box.Large().descend(span, yield)
	default:
		s.box.Large().ascend(span, yield)
	}
}

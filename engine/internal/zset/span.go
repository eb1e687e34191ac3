package zset

import "iter"

// A Span is the members from rank From up to, but without, rank To. From is never beyond To.
type Span struct{ From, To int }

// Len returns the number of members in the span.
func (s Span) Len() int { return s.To - s.From }

// CountBelow returns how many members have a lower score, or with orEqual no higher one.
func (s *Set) CountBelow(score float64, orEqual bool) int {
	return s.root.countWhile(func(at slot) bool { return at.score < score || orEqual && at.score == score })
}

// CountBefore is CountBelow by the members' bytes, for a set whose scores are all the same.
func (s *Set) CountBefore(member string, orEqual bool) int {
	return s.root.countWhile(func(at slot) bool {
		return at.record.Key() < member || orEqual && at.record.Key() == member
	})
}

// All yields every entry in order. The set may be nil, and must not change meanwhile.
func (s *Set) All() iter.Seq[Entry] { return s.Range(Span{0, s.Len()}, false) }

// Range yields the entries of a span, the last one first if reverse is set.
// The set must not change meanwhile.
func (s *Set) Range(span Span, reverse bool) iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		if reverse {
			s.descend(span, yield)
		} else {
			s.ascend(span, yield)
		}
	}
}

func (s *Set) ascend(span Span, yield func(Entry) bool) {
	for span.Len() > 0 {
		slots, i := s.root.leafAt(span.From)
		for ; i < len(slots) && span.Len() > 0; i++ {
			if !yield(slots[i].entry()) {
				return
			}
			span.From++
		}
	}
}

func (s *Set) descend(span Span, yield func(Entry) bool) {
	for span.Len() > 0 {
		slots, i := s.root.leafAt(span.To - 1)
		for ; i >= 0 && span.Len() > 0; i-- {
			if !yield(slots[i].entry()) {
				return
			}
			span.To--
		}
	}
}

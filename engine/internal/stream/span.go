package stream

import "iter"

// A Span is a run of neighbouring entries, good until the stream's entries next change.
// The zero value is empty.
type Span struct {
	stream *Stream
	// start is the place of the first entry, or in reverse the place after it.
	start   position
	length  int
	reverse bool
}

// Range returns the entries from one ID to another, both included: at most limit
// of them, oldest first, or in reverse the newest first.
func (s *Stream) Range(from, to ID, limit int64, reverse bool) Span {
	start, _ := s.seek(from)
	end := position{node: len(s.nodes)}
	if next, exists := to.Next(); exists {
		end, _ = s.seek(next)
	}
	if !start.before(end) {
		return Span{}
	}
	length := end.entry - start.entry
	for i := start.node; i < end.node && int64(length) < limit; i++ {
		length += len(s.nodes[i].offsets)
	}
	if reverse {
		start = end
	}
	return Span{stream: s, start: start, length: int(min(int64(length), limit)), reverse: reverse}
}

// After returns at most limit of the entries after id.
func (s *Stream) After(id ID, limit int64) Span {
	if !s.HasAfter(id) {
		return Span{}
	}
	next, _ := id.Next()
	return s.Range(next, MaxID(), limit, false)
}

// HasAfter reports whether any entry comes after id.
func (s *Stream) HasAfter(id ID) bool { return id.Less(s.Last().ID) }

// Len returns the number of entries.
func (span Span) Len() int { return span.length }

// All yields the entries.
func (span Span) All() iter.Seq[Entry] {
	return func(yield func(Entry) bool) {
		p := span.start
		for range span.length {
			if !yield(span.step(&p)) {
				return
			}
		}
	}
}

// step returns the next entry from p on, and moves p past it.
func (span Span) step(p *position) Entry {
	s := span.stream
	if !span.reverse {
		entry := s.nodes[p.node].entry(p.entry)
		*p = s.settle(position{p.node, p.entry + 1})
		return entry
	}
	if p.entry == 0 {
		*p = position{p.node - 1, len(s.nodes[p.node-1].offsets)}
	}
	p.entry--
	return s.nodes[p.node].entry(p.entry)
}

// NodeSpans yields the entries of each node, oldest first.
func (s *Stream) NodeSpans() iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for i, n := range s.nodes {
			if !yield(Span{stream: s, start: position{node: i}, length: len(n.offsets)}) {
				return
			}
		}
	}
}

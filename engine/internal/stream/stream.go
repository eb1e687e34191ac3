// Package stream is the value of a stream key: a log of entries with rising IDs,
// and the consumer groups that read it.
//
// Entries are packed into nodes, in the order of their IDs, and no node is empty.
// Each entry that is pending in a group is pending for exactly one of its consumers.
package stream

import (
	"iter"
	"math"
	"slices"
	"unsafe"

	"github.com/tidwall/btree"
)

// A Stream holds copies of what it is given. The zero value is an empty stream.
// Its exported fields follow from Append and Delete; XSETID and a loader set them.
type Stream struct {
	// LastID is at least the ID of every entry.
	LastID ID
	// MaxDeletedID is the greatest ID that Delete has removed.
	MaxDeletedID ID
	// EntriesAdded counts every entry that the stream has ever had.
	EntriesAdded int64

	nodes []*node
	// room is the length of the array that nodes lie in.
	room       int
	length     int
	groups     btree.Map[string, *Group]
	groupGauge treeGauge
	// held is the size of the nodes and the groups.
	held int
}

// New returns an empty stream.
func New() *Stream { return new(Stream) }

// Type is the answer of TYPE.
func (*Stream) Type() string { return "stream" }

// Encoding is the answer of OBJECT ENCODING.
func (*Stream) Encoding() string { return "stream" }

// Len returns the number of entries.
func (s *Stream) Len() int { return s.length }

// Nodes returns the number of nodes.
func (s *Stream) Nodes() int { return len(s.nodes) }

// Size estimates the bytes held.
func (s *Stream) Size() int { return int(unsafe.Sizeof(*s)) + 8*s.room + s.held }

// Clone returns a stream that shares nothing with s.
func (s *Stream) Clone() *Stream {
	clone := &Stream{LastID: s.LastID, MaxDeletedID: s.MaxDeletedID, EntriesAdded: s.EntriesAdded, length: s.length}
	for _, n := range s.nodes {
		twin := *n
		twin.data, twin.offsets = slices.Clone(n.data), slices.Clone(n.offsets)
		twin.room = cap(twin.offsets)
		clone.nodes = push(clone.nodes, &twin, &clone.room)
		clone.held += twin.size()
	}
	for g := range s.Groups() {
		g.copyTo(clone)
	}
	return clone
}

// Append adds an entry whose ID is after LastID. Its pairs are one or more names, each
// followed by its value, and take at most MaxEntryBytes.
func (s *Stream) Append(id ID, pairs [][]byte, limits NodeLimits) {
	if len(s.nodes) == 0 || s.nodes[len(s.nodes)-1].full(limits, pairs) {
		s.addNode(id, pairs)
	}
	n := s.nodes[len(s.nodes)-1]
	s.held -= n.size()
	n.add(id, pairs)
	s.held += n.size()
	s.LastID = id
	s.length++
	s.EntriesAdded = min(s.EntriesAdded, math.MaxInt64-1) + 1
}

// usualNodeBytes bounds the room that a new node takes in advance.
const usualNodeBytes = 4096

func (s *Stream) addNode(id ID, pairs [][]byte) {
	n := new(node)
	if len(s.nodes) > 0 {
		full := s.nodes[len(s.nodes)-1]
		s.held -= full.size()
		full.seal()
		s.held += full.size()
		// The next entries are probably like the last ones.
		n.data = slices.Grow(n.data, min(len(full.data), usualNodeBytes))
		n.offsets = slices.Grow(n.offsets, min(full.added, usualNodeBytes/4))
		n.room = cap(n.offsets)
	}
	n.open(id, pairs)
	s.nodes = push(s.nodes, n, &s.room)
	s.held += n.size()
}

// A position is an entry's place. The one after the last entry is {len(nodes), 0}.
type position struct{ node, entry int }

func (p position) before(q position) bool {
	return p.node < q.node || p.node == q.node && p.entry < q.entry
}

// seek returns the place of the first entry that isn't before id, and whether it has that ID.
func (s *Stream) seek(id ID) (p position, found bool) {
	i, isBase := slices.BinarySearchFunc(s.nodes, id, func(n *node, id ID) int { return n.base.Compare(id) })
	if !isBase {
		i--
	}
	if i < 0 {
		return position{}, false
	}
	entry, found := s.nodes[i].search(id)
	return s.settle(position{i, entry}), found
}

// settle moves a position at the end of a node to the start of the next.
func (s *Stream) settle(p position) position {
	if p.entry == len(s.nodes[p.node].offsets) {
		return position{p.node + 1, 0}
	}
	return p
}

// Get returns the entry with the given ID.
func (s *Stream) Get(id ID) (Entry, bool) {
	p, found := s.seek(id)
	if !found {
		return Entry{}, false
	}
	return s.nodes[p.node].entry(p.entry), true
}

// First returns the oldest entry. An empty stream gives the zero Entry, whose ID is 0-0.
func (s *Stream) First() Entry {
	if s.length == 0 {
		return Entry{}
	}
	return s.nodes[0].entry(0)
}

// Last returns the newest entry. An empty stream gives the zero Entry, whose ID is 0-0.
func (s *Stream) Last() Entry {
	if s.length == 0 {
		return Entry{}
	}
	n := s.nodes[len(s.nodes)-1]
	return n.entry(len(n.offsets) - 1)
}

// Delete removes the entry with the given ID and reports whether there was one.
func (s *Stream) Delete(id ID) bool {
	p, found := s.seek(id)
	if !found {
		return false
	}
	if n := s.nodes[p.node]; len(n.offsets) > 1 {
		n.offsets = slices.Delete(n.offsets, p.entry, p.entry+1)
		s.length--
		s.tidy(n)
	} else {
		s.removeNode(p.node)
	}
	if s.MaxDeletedID.Less(id) {
		s.MaxDeletedID = id
	}
	return true
}

// tidy gives back the room of a node that has lost most of its entries.
func (s *Stream) tidy(n *node) {
	if n.sparse() {
		s.held -= n.size()
		n.compact()
		s.held += n.size()
	}
}

// removeNode closes the gap from its shorter side, and gives back the room of a stream that has shrunk.
func (s *Stream) removeNode(i int) {
	s.held -= s.nodes[i].size()
	s.length -= len(s.nodes[i].offsets)
	if i < len(s.nodes)/2 {
		copy(s.nodes[1:], s.nodes[:i])
		s.nodes[0], s.nodes = nil, s.nodes[1:]
	} else {
		s.nodes = slices.Delete(s.nodes, i, i+1)
	}
	if len(s.nodes) <= s.room/4 {
		s.nodes = append([]*node(nil), s.nodes...)
		s.room = cap(s.nodes)
	}
}

// All yields the entries, oldest first.
func (s *Stream) All() iter.Seq[Entry] { return Span{stream: s, length: s.length}.All() }

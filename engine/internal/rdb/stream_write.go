package rdb

import (
	"bytes"
	"encoding/binary"

	"github.com/tandemkv/tandem/engine/internal/stream"
)

// A stream's node is a listpack. It opens with its counts of live and of deleted
// entries, the number of shared field names, those names and a zero. Each entry is its
// flags, its ID less the node's, its fields, and the number of elements that all that took.
const (
	entryDeleted     = 1
	entrySharesNames = 2
	// entryHead counts the flags and the two halves of the ID.
	entryHead = 3

	idSize = 16
)

func (b *Batch) stream(s *stream.Stream) {
	b.count(s.Nodes())
	for node := range s.NodeSpans() {
		b.streamNode(node)
	}
	b.count(s.Len())
	b.id(s.LastID)
	b.id(s.First().ID)
	b.id(s.MaxDeletedID)
	b.number(uint64(s.EntriesAdded))
	b.count(s.GroupCount())
	for g := range s.Groups() {
		b.group(g)
	}
}

func (b *Batch) id(id stream.ID) {
	b.number(id.Ms)
	b.number(id.Seq)
}

func appendRawID(dst []byte, id stream.ID) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(dst, id.Ms), id.Seq)
}

func (b *Batch) streamNode(node stream.Span) {
	l := newListpack(b.listpack)
	var base stream.ID
	var names [][]byte
	for e := range node.All() {
		if names == nil {
			base, names = e.ID, l.nodeHead(e, node.Len())
		}
		l.entry(e, base, sharesNames(e, names))
	}
	b.count(idSize)
	b.data = appendRawID(b.data, base)
	b.listpack = l.finish()
	b.string(b.listpack)
}

func (l *listpackBuilder) nodeHead(first stream.Entry, entries int) (names [][]byte) {
	l.number(int64(entries))
	l.number(0)
	l.number(int64(first.Fields))
	for name := range first.All() {
		l.string(name)
		names = append(names, name)
	}
	l.number(0)
	return names
}

func sharesNames(e stream.Entry, names [][]byte) bool {
	if e.Fields != len(names) {
		return false
	}
	for name := range e.All() {
		if !bytes.Equal(name, names[0]) {
			return false
		}
		names = names[1:]
	}
	return true
}

func (l *listpackBuilder) entry(e stream.Entry, base stream.ID, shared bool) {
	start := l.count
	if shared {
		l.number(entrySharesNames)
	} else {
		l.number(0)
	}
	l.number(int64(e.ID.Ms - base.Ms))
	l.number(int64(e.ID.Seq - base.Seq))
	if !shared {
		l.number(int64(e.Fields))
	}
	for name, value := range e.All() {
		if !shared {
			l.string(name)
		}
		l.string(value)
	}
	l.number(int64(l.count - start))
}

func (b *Batch) group(g *stream.Group) {
	b.string([]byte(g.Name()))
	b.id(g.LastID)
	b.number(uint64(g.EntriesRead))
	b.count(g.PendingCount())
	for p := range g.PendingFrom(stream.ID{}) {
		b.data = appendRawID(b.data, p.ID)
		b.fixed(uint64(p.DeliveredAt))
		b.number(uint64(p.Deliveries))
	}
	b.count(g.ConsumerCount())
	for c := range g.Consumers() {
		b.string([]byte(c.Name()))
		b.fixed(uint64(c.SeenAt))
		b.count(c.PendingCount())
		for p := range c.PendingFrom(stream.ID{}) {
			b.data = appendRawID(b.data, p.ID)
		}
	}
}

package stream

import (
	"bytes"
	"encoding/binary"
	"iter"
	"slices"
	"unsafe"
)

// A node packs a run of entries. Its data opens with the field names of the first
// entry. Each entry is then, in varints and strings led by their length: its
// milliseconds less the base's, its sequence number, and either 0 and a value for each
// of the node's names, or its own number of fields and their names and values.
type node struct {
	data []byte
	// offsets locate the entries that haven't been deleted. There is at least one.
	offsets []uint32
	// room is the length of the array that offsets lie in.
	room int
	// base and last are the first and the latest ID added, deleted or not.
	base, last ID
	// added counts deleted entries too.
	added int
	// fields is the number of names that the data opens with.
	fields int
	// weight is what Redis's form of the node would take, without its two counts.
	weight int
}

// An Entry is a view of a stream, good until the stream's entries next change.
type Entry struct {
	ID ID
	// Fields is the number of fields, each a name with a value.
	Fields int
	// names is nil if the names alternate with the values.
	names, values []byte
}

// All yields the name and the value of each field.
func (e Entry) All() iter.Seq2[[]byte, []byte] {
	return func(yield func(name, value []byte) bool) {
		names, values := e.names, e.values
		for range e.Fields {
			var name, value []byte
			if names != nil {
				name, names = cutString(names)
			} else {
				name, values = cutString(values)
			}
			if value, values = cutString(values); !yield(name, value) {
				return
			}
		}
	}
}

func cutNumber(data []byte) (n uint64, rest []byte) {
	n, size := binary.Uvarint(data)
	return n, data[size:]
}

func cutString(data []byte) (s, rest []byte) {
	length, data := cutNumber(data)
	return data[:length:length], data[length:]
}

func appendString(data, s []byte) []byte {
	return append(binary.AppendUvarint(data, uint64(len(s))), s...)
}

// open makes an empty node ready for its first entry.
func (n *node) open(id ID, pairs [][]byte) {
	n.base, n.fields = id, len(pairs)/2
	for i := 0; i < len(pairs); i += 2 {
		n.data = appendString(n.data, pairs[i])
	}
	n.weight = headWeight(pairs)
}

func (n *node) add(id ID, pairs [][]byte) {
	n.offsets = push(n.offsets, uint32(len(n.data)), &n.room)
	n.data = binary.AppendUvarint(binary.AppendUvarint(n.data, id.Ms-n.base.Ms), id.Seq)
	shared := n.hasNames(pairs)
	ownFields, first, step := len(pairs)/2, 0, 1
	if shared {
		ownFields, first, step = 0, 1, 2
	}
	n.data = binary.AppendUvarint(n.data, uint64(ownFields))
	for i := first; i < len(pairs); i += step {
		n.data = appendString(n.data, pairs[i])
	}
	n.last = id
	n.added++
	n.weight += entryWeight(n.base, id, pairs, shared)
}

func (n *node) hasNames(pairs [][]byte) bool {
	if len(pairs) != 2*n.fields {
		return false
	}
	names := n.data
	for i := 0; i < len(pairs); i += 2 {
		var name []byte
		if name, names = cutString(names); !bytes.Equal(name, pairs[i]) {
			return false
		}
	}
	return true
}

func (n *node) idAt(offset uint32) (id ID, rest []byte) {
	id.Ms, rest = cutNumber(n.data[offset:])
	id.Seq, rest = cutNumber(rest)
	id.Ms += n.base.Ms
	return id, rest
}

func (n *node) entry(i int) Entry {
	id, rest := n.idAt(n.offsets[i])
	ownFields, values := cutNumber(rest)
	if ownFields == 0 {
		return Entry{ID: id, Fields: n.fields, names: n.data, values: values}
	}
	return Entry{ID: id, Fields: int(ownFields), values: values}
}

// search returns the index of the first entry that isn't before id, and whether it has that ID.
func (n *node) search(id ID) (int, bool) {
	return slices.BinarySearchFunc(n.offsets, id, func(offset uint32, id ID) int {
		found, _ := n.idAt(offset)
		return found.Compare(id)
	})
}

// seal gives back the room of a node that takes no more entries, if that is worth a copy.
func (n *node) seal() {
	if cap(n.data)-len(n.data) > len(n.data)/8 {
		n.data = bytes.Clone(n.data)
	}
	if n.room-len(n.offsets) > len(n.offsets)/4 {
		n.offsets = slices.Clone(n.offsets)
		n.room = cap(n.offsets)
	}
}

// sparse reports whether most of the node's room is for entries that it doesn't have.
func (n *node) sparse() bool { return len(n.offsets) <= n.room/4 && cap(n.data) > 256 }

// compact keeps only the names and the entries that haven't been deleted. The weight
// stays, so the node still ends where Redis's does.
func (n *node) compact() {
	rest := n.data
	for range n.fields {
		_, rest = cutString(rest)
	}
	names := n.data[:len(n.data)-len(rest)]
	size := len(names)
	for i := range n.offsets {
		size += len(n.packed(i))
	}
	data, offsets := append(slices.Grow([]byte(nil), size), names...), slices.Clone(n.offsets)
	for i := range offsets {
		offsets[i] = uint32(len(data))
		data = append(data, n.packed(i)...)
	}
	n.data, n.offsets, n.room = data, offsets, cap(offsets)
}

// packed returns the bytes of entry i.
func (n *node) packed(i int) []byte {
	e := n.entry(i)
	rest, strings := e.values, e.Fields
	if e.names == nil {
		strings *= 2
	}
	for range strings {
		_, rest = cutString(rest)
	}
	return n.data[n.offsets[i] : len(n.data)-len(rest)]
}

func (n *node) size() int { return int(unsafe.Sizeof(*n)) + cap(n.data) + 4*n.room }

// Package list is the value of a list key: a sequence of byte strings that grows
// and shrinks at both ends in constant time.
//
// Elements are packed into chunks, which stand in a ring. No chunk is empty, and
// one that is larger than chunkBytes holds a single element. The elements that a
// list returns are views, good until it next changes.
package list

import (
	"iter"
	"unsafe"
)

// An End is one of the two ends of a list.
type End uint8

// Head is the left end, where index 0 is.
const (
	Head End = iota
	Tail
)

// A List holds copies of the elements it is given. The zero value is an empty list.
type List struct {
	// ring has a power-of-two length, and holds that many chunks from first on.
	ring          []chunk
	first, chunks int
	length        int
	// held is the capacity of the chunks' buffers.
	held int
	// spare is the buffer of an emptied chunk, so that a steady queue allocates nothing.
	spare []byte
}

// New returns an empty list.
func New() *List { return new(List) }

// Type is the answer of TYPE.
func (*List) Type() string { return "list" }

// Encoding is the answer of OBJECT ENCODING.
func (*List) Encoding() string { return "quicklist" }

// Len returns the number of elements.
func (l *List) Len() int { return l.length }

// Size returns the bytes held.
func (l *List) Size() int {
	return int(unsafe.Sizeof(*l)) + len(l.ring)*int(unsafe.Sizeof(chunk{})) + l.held + cap(l.spare)
}

// Clone returns a list that shares nothing with l.
func (l *List) Clone() *List {
	clone := &List{length: l.length}
	for i := range l.chunks {
		clone.insertChunk(i, chunkOf(l.at(i).packed(), int(l.at(i).count)))
	}
	return clone
}

// Push adds an element, which must not be a view of l, at an end.
func (l *List) Push(end End, value []byte) {
	size := packedSize(value)
	if l.chunks == 0 || !l.from(end, 0).fits(size) {
		l.insertChunk(int(end)*l.chunks, l.emptyChunk(size))
	}
	c := l.from(end, 0)
	before := cap(c.buf)
	c.push(end, value)
	l.held += cap(c.buf) - before
	l.length++
}

// emptyChunk returns a chunk for an element of the given packed size. A list that
// has filled one chunk is likely to fill the next, so that one starts at full size.
func (l *List) emptyChunk(size int) (c chunk) {
	switch {
	case size > chunkBytes/2:
	case l.spare != nil:
		c.buf, l.spare = l.spare, nil
	case l.length > l.chunks*2:
		c.buf = make([]byte, 0, chunkBytes)
	}
	return c
}

// Pop removes and returns the element at an end of a list that isn't empty.
func (l *List) Pop(end End) []byte {
	value, _ := unpack(l.from(end, 0).packed(), end)
	l.Drop(end, 1)
	return value
}

// Drop removes n elements, at most Len, at an end.
func (l *List) Drop(end End, n int) {
	l.length -= n
	for n > 0 {
		c := l.from(end, 0)
		if n < int(c.count) {
			c.drop(end, n)
			return
		}
		n -= int(c.count)
		if cap(c.buf) == chunkBytes {
			l.spare = c.buf[:0]
		}
		l.removeChunk(int(end) * (l.chunks - 1))
	}
}

// Index returns element i, which must exist.
func (l *List) Index(i int) []byte {
	place, i := l.locate(i)
	c := l.at(place)
	value, _ := unpack(c.packed()[c.offset(i):], Head)
	return value
}

// All yields the elements from head to tail.
func (l *List) All() iter.Seq[[]byte] { return l.Walk(Head, 0, l.length) }

// Walk yields n elements in the order seen from an end, after passing over the
// nearest ones. They must all exist.
func (l *List) Walk(from End, passed, n int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) { l.walk(from, passed, n, yield) }
}

func (l *List) walk(from End, passed, n int, yield func([]byte) bool) {
	if n == 0 {
		return
	}
	var place, i, step int
	var rest []byte
	if from == Head {
		place, i = l.locate(passed)
		rest, step = l.at(place).packed()[l.at(place).offset(i):], 1
	} else {
		place, i = l.locate(l.length - 1 - passed)
		rest, step = l.at(place).packed()[:l.at(place).offset(i+1)], -1
	}
	for range n {
		if len(rest) == 0 {
			place += step
			rest = l.at(place).packed()
		}
		var value []byte
		if value, rest = unpack(rest, from); !yield(value) {
			return
		}
	}
}

// locate returns the place of the chunk that holds element i, and the element's index in it.
func (l *List) locate(i int) (place, within int) {
	if i <= l.length/2 {
		for ; i >= int(l.at(place).count); place++ {
			i -= int(l.at(place).count)
		}
		return place, i
	}
	for place, i = l.chunks, i-l.length; i < 0; {
		place--
		i += int(l.at(place).count)
	}
	return place, i
}

// Package list is the value of a list key: a sequence of byte strings that grows
// and shrinks at both ends in constant time.
//
// Elements are packed into chunks. A short list is one chunk, and a long one a ring of them. The elements
// that a list returns are views, good until it next changes, and those that it is given must not be such views.
package list

import (
	"iter"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/pack"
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
	// The run is the only chunk, with its start as the Form.
	box pack.Box[ring]
}

// New returns an empty list.
func New() *List { return new(List) }

// only returns the chunk of a list that has no ring. A change to it must be given to hold.
func (l *List) only() chunk { return chunk{l.box.Bytes(), int32(l.box.Form), int32(l.box.Count())} }

func (l *List) hold(c *chunk) {
	l.box.Hold(c.buf, int(c.count))
	l.box.Form = uint16(c.start)
}

// ring returns the ring, and gives the list one if need be.
func (l *List) ring() *ring {
	if l.box.Large() == nil {
		r := &ring{length: l.box.Count()}
		if r.length > 0 {
			l.box.Own()
			r.insertChunk(0, l.only())
		}
		l.box.Unpack(r)
	}
	return l.box.Large()
}

// settle does away with a ring that holds little. Half a chunk is far enough from
// a whole one that a queue of steady length doesn't go back and forth.
func (l *List) settle(r *ring) {
	if r.chunks > 2 {
		return
	}
	size := 0
	for place := range r.chunks {
		size += len(r.at(place).packed())
	}
	if size > chunkBytes/2 {
		return
	}
	joined := chunk{buf: pack.Allocate(size), count: int32(r.length)}
	for place := range r.chunks {
		joined.buf = append(joined.buf, r.at(place).packed()...)
		pack.Release(r.at(place).buf)
	}
	l.hold(&joined)
}

// Type is the answer of TYPE.
func (*List) Type() string { return "list" }

// Encoding is the answer of OBJECT ENCODING.
func (*List) Encoding() string { return "quicklist" }

// Len returns the number of elements.
func (l *List) Len() int {
	if r := l.box.Large(); r != nil {
		return r.length
	}
	return l.box.Count()
}

// Size returns the bytes held.
func (l *List) Size() int {
	if r := l.box.Large(); r != nil {
		return int(unsafe.Sizeof(*l)+unsafe.Sizeof(*r)) + len(r.places)*int(unsafe.Sizeof(chunk{})) + r.held
	}
	return int(unsafe.Sizeof(*l)) + l.box.Room()
}

// Clone returns a list that shares nothing with l.
func (l *List) Clone() *List {
	clone, r := New(), l.box.Large()
	if r == nil {
		clone.box.Run = l.box.Clone()
		return clone
	}
	twin := clone.ring()
	twin.length = r.length
	for i := range r.chunks {
		twin.insertChunk(i, chunkOf(r.at(i).packed(), int(r.at(i).count)))
	}
	return clone
}

// Push adds an element at an end.
func (l *List) Push(end End, value []byte) {
	e := elementOf(value)
	if l.box.Large() == nil {
		if c := l.only(); c.fits(e.size) {
			c.push(end, &e)
			l.hold(&c)
			return
		}
	}
	l.ring().push(end, &e)
}

// Drop removes n elements, at most Len, at an end.
func (l *List) Drop(end End, n int) {
	if r := l.box.Large(); r != nil {
		r.drop(end, n)
		l.settle(r)
	} else if n > 0 {
		c := l.only()
		// Room for one more stays, or a queue of steady length would move with every push and pop.
		size := c.drop(end, n)
		if n > 1 {
			size /= n
		}
		c.shrink(size)
		l.hold(&c)
	}
}

// Peek returns the element at an end of a list that isn't empty. An integer is appended to digits.
func (l *List) Peek(end End, digits []byte) []byte {
	var one []byte
	if r := l.box.Large(); r != nil {
		one, _ = cut(r.from(end, 0).packed(), end)
	} else {
		one, _ = cut(l.box.Bytes()[l.box.Form:], end)
	}
	return valueIn(one, digits)
}

// Index returns element i, which must exist. An integer is appended to digits.
func (l *List) Index(i int, digits []byte) []byte {
	c, _, i := l.locate(i)
	one, _ := cut(c.packed()[c.offset(i):], Head)
	return valueIn(one, digits)
}

// locate returns the chunk that holds element i, its place, and the element's index in it.
func (l *List) locate(i int) (c chunk, place, within int) {
	r := l.box.Large()
	if r == nil {
		return l.only(), 0, i
	}
	place, within = r.locate(i)
	return *r.at(place), place, within
}

// All is Walk over the whole list, from head to tail.
func (l *List) All() iter.Seq[[]byte] { return l.Walk(Head, 0, l.Len()) }

// Walk yields n elements in the order seen from an end, after passing over the
// nearest ones. They must all exist. Each is good only until the next.
func (l *List) Walk(from End, passed, n int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		var digits []byte
		l.walk(from, passed, n, func(one []byte) bool {
			if digits == nil && one[0] >= integerFlag {
				digits = make([]byte, 0, pack.MaxDigits)
			}
			return yield(valueIn(one, digits))
		})
	}
}

// Find yields the index of each element that equals value, among the n that are nearest to an end and in that order.
func (l *List) Find(from End, n int, value []byte) iter.Seq[int] {
	return func(yield func(int) bool) {
		wanted, index, step := elementOf(value), -1, 1
		if from == Tail {
			index, step = l.Len(), -1
		}
		l.walk(from, 0, n, func(one []byte) bool {
			index += step
			return !wanted.is(one) || yield(index)
		})
	}
}

// walk is Walk with the elements still packed.
func (l *List) walk(from End, passed, n int, yield func([]byte) bool) {
	if n == 0 {
		return
	}
	if from == Tail {
		passed = l.Len() - 1 - passed
	}
	c, place, i := l.locate(passed)
	var one, rest []byte
	step := 1
	if from == Head {
		rest = c.packed()[c.offset(i):]
	} else {
		rest, step = c.packed()[:c.offset(i+1)], -1
	}
	for range n {
		if len(rest) == 0 {
			place += step
			rest = l.box.Large().at(place).packed()
		}
		if one, rest = cut(rest, from); !yield(one) {
			return
		}
	}
}

package list

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// chunkBytes bounds a chunk of several elements, and so the bytes that one edit moves.
const chunkBytes = 4096

// A chunk packs neighbouring elements into buf[start:], with free room at both ends.
// An element is its length as a varint, its bytes, and the varint again in reverse,
// so that it can be read from either side.
type chunk struct {
	buf          []byte
	start, count int32
}

func (c *chunk) packed() []byte { return c.buf[c.start:] }

// fits reports whether the chunk may grow by that many bytes.
func (c *chunk) fits(extra int) bool { return len(c.packed())+extra <= chunkBytes }

func lengthBytes(length int) int { return (bits.Len(uint(length)|1) + 6) / 7 }

func packedSize(value []byte) int { return len(value) + 2*lengthBytes(len(value)) }

// pack fills dst, which has the packedSize of value.
func pack(dst, value []byte) {
	n := binary.PutUvarint(dst, uint64(len(value)))
	copy(dst[n:], value)
	for i := range n {
		dst[len(dst)-1-i] = dst[i]
	}
}

// unpack splits packed elements into the one at an end and the rest.
func unpack(packed []byte, end End) (value, rest []byte) {
	if end == Head {
		length, n := binary.Uvarint(packed)
		stop := n + int(length)
		return packed[n:stop:stop], packed[stop+n:]
	}
	length, stop := 0, len(packed)
	for shift, more := 0, true; more; shift += 7 {
		stop--
		length |= int(packed[stop]&0x7f) << shift
		more = packed[stop] >= 0x80
	}
	return packed[stop-length : stop : stop], packed[:stop-length-(len(packed)-stop)]
}

// skip returns packed without n elements at an end.
func skip(packed []byte, end End, n int) []byte {
	for range n {
		_, packed = unpack(packed, end)
	}
	return packed
}

// offset returns where element i starts among the packed bytes.
func (c *chunk) offset(i int) int {
	if behind := int(c.count) - i; behind < i {
		return len(skip(c.packed(), Tail, behind))
	}
	return len(c.packed()) - len(skip(c.packed(), Head, i))
}

func (c *chunk) push(end End, value []byte) {
	size := packedSize(value)
	c.makeRoom(end, size)
	if end == Head {
		c.start -= int32(size)
		pack(c.packed()[:size], value)
	} else {
		c.buf = c.buf[:len(c.buf)+size]
		pack(c.buf[len(c.buf)-size:], value)
	}
	c.count++
}

// makeRoom frees size bytes at an end. It gives that end all the room there is,
// since lists mostly grow at one end.
func (c *chunk) makeRoom(end End, size int) {
	if end == Head && int(c.start) >= size || end == Tail && cap(c.buf)-len(c.buf) >= size {
		return
	}
	old, buf := c.packed(), c.buf
	// Without some slack, a queue of steady length would be moved for every push.
	if wanted := max(len(old)+size, min(len(old)+len(old)/2+size, chunkBytes)); wanted > cap(buf) {
		buf = slices.Grow([]byte(nil), wanted)
	}
	start := 0
	if end == Head {
		start = cap(buf) - len(old)
	}
	c.buf, c.start = buf[:start+len(old)], int32(start)
	copy(c.packed(), old)
}

// drop removes n elements at an end and leaves their bytes as they are.
func (c *chunk) drop(end End, n int) {
	gone := len(c.packed()) - len(skip(c.packed(), end, n))
	if end == Head {
		c.start += int32(gone)
	} else {
		c.buf = c.buf[:len(c.buf)-gone]
	}
	c.count -= int32(n)
}

// resize turns the packed bytes from:to into a gap of the given size, and returns the gap.
func (c *chunk) resize(from, to, size int) []byte {
	growth := size - (to - from)
	c.makeRoom(Tail, growth)
	behind := c.packed()[to:]
	c.buf = c.buf[:len(c.buf)+growth]
	copy(c.packed()[from+size:], behind)
	return c.packed()[from : from+size]
}

// chunkOf returns a chunk with its own copy of count packed elements.
func chunkOf(packed []byte, count int) chunk {
	return chunk{buf: append([]byte(nil), packed...), count: int32(count)}
}

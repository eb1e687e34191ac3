package list

import "github.com/tandemkv/tandem/engine/internal/pack"

// chunkBytes bounds a chunk of several elements, and so the bytes that one edit moves.
const chunkBytes = 4096

// A chunk packs neighbouring elements into buf[start:], with free room at both ends.
// The buffer is a block of package pack.
type chunk struct {
	buf          []byte
	start, count int32
}

func (c *chunk) packed() []byte { return c.buf[c.start:] }

// fits reports whether the chunk may grow by that many bytes.
func (c *chunk) fits(extra int) bool { return len(c.packed())+extra <= chunkBytes }

// offset returns where element i starts among the packed bytes.
func (c *chunk) offset(i int) int {
	if behind := int(c.count) - i; behind < i {
		return len(skip(c.packed(), Tail, behind))
	}
	return len(c.packed()) - len(skip(c.packed(), Head, i))
}

func (c *chunk) push(end End, e *element) {
	c.makeRoom(end, e.size)
	if end == Head {
		c.start -= int32(e.size)
		e.write(c.packed()[:e.size])
	} else {
		c.buf = c.buf[:len(c.buf)+e.size]
		e.write(c.buf[len(c.buf)-e.size:])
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
	var outgrown []byte
	// Without some slack, a queue of steady length would be moved for every push.
	if wanted := max(len(old)+size, min(len(old)+len(old)/4+size, chunkBytes)); wanted > cap(buf) {
		outgrown, buf = buf, pack.Allocate(wanted)
	}
	start := 0
	if end == Head {
		start = cap(buf) - len(old)
	}
	c.buf, c.start = buf[:start+len(old)], int32(start)
	copy(c.packed(), old)
	pack.Release(outgrown)
}

// shrink gives back the room of a chunk that would be far from full even with extra bytes.
func (c *chunk) shrink(extra int) {
	if old := c.buf; pack.Roomy(old, len(c.packed())+extra) {
		*c = chunkOf(c.packed(), int(c.count))
		pack.Release(old)
	}
}

// drop removes n elements at an end, and returns their size.
func (c *chunk) drop(end End, n int) (gone int) {
	gone = len(c.packed()) - len(skip(c.packed(), end, n))
	if end == Head {
		c.start += int32(gone)
	} else {
		c.buf = c.buf[:len(c.buf)-gone]
	}
	c.count -= int32(n)
	return gone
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
	return chunk{buf: pack.Copy(packed), count: int32(count)}
}

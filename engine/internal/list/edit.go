package list

import "bytes"

// Set replaces element i, which must exist.
func (l *List) Set(i int, value []byte) { l.splice(i, 1, value) }

// Insert adds an element so that it has index i, which is at most Len.
func (l *List) Insert(i int, value []byte) {
	if i == l.length {
		l.Push(Tail, value)
	} else {
		l.splice(i, 0, value)
	}
}

// splice puts value in the place of the replaced elements, one or none, at index i.
func (l *List) splice(i, replaced int, value []byte) {
	place, i := l.locate(i)
	c, size := l.at(place), packedSize(value)
	from, to := c.offset(i), c.offset(i+replaced)
	l.length += 1 - replaced
	if cap(c.buf) <= 2*chunkBytes && c.fits(size-(to-from)) {
		pack(l.resize(c, from, to, size), value)
		c.count += int32(1 - replaced)
		return
	}

	// The value gets a chunk between the two halves, and then whatever fits together is joined.
	var middle chunk
	middle.push(Tail, value)
	before, behind := chunkOf(c.packed()[:from], i), chunkOf(c.packed()[to:], int(c.count)-i-replaced)
	l.removeChunk(place)
	next := place
	for _, part := range []chunk{before, middle, behind} {
		if part.count > 0 {
			l.insertChunk(next, part)
			next++
		}
	}
	l.tidy(place-1, next)
}

func (l *List) resize(c *chunk, from, to, size int) []byte {
	before := cap(c.buf)
	gap := c.resize(from, to, size)
	l.held += cap(c.buf) - before
	return gap
}

// Remove deletes up to limit elements that equal value, the nearest to an end
// first, and returns their number.
func (l *List) Remove(from End, value []byte, limit int) (removed int) {
	visited := 0
	for ; visited < l.chunks && removed < limit; visited++ {
		removed += l.from(from, visited).remove(from, value, limit-removed)
	}
	l.length -= removed
	switch {
	case removed == 0:
	case from == Head:
		l.tidy(0, visited)
	default:
		l.tidy(l.chunks-1-visited, l.chunks-1)
	}
	return removed
}

func (c *chunk) remove(from End, value []byte, limit int) (removed int) {
	for rest := c.packed(); len(rest) > 0 && removed < limit; {
		var element []byte
		if element, rest = unpack(rest, from); !bytes.Equal(element, value) {
			continue
		}
		// The elements already passed close the gap, which leaves rest where it is.
		packed, size := c.packed(), packedSize(value)
		if from == Head {
			copy(packed[size:], packed[:len(packed)-len(rest)-size])
			c.start += int32(size)
		} else {
			copy(packed[len(rest):], packed[len(rest)+size:])
			c.buf = c.buf[:len(c.buf)-size]
		}
		removed++
	}
	c.count -= int32(removed)
	return removed
}

// tidy drops the empty chunks from first to last and joins neighbours that fit in
// one, so that edits can't leave a list in crumbs. It takes one pass however many go.
func (l *List) tidy(first, last int) {
	first, last = max(first, 0), min(last, l.chunks-1)
	kept := first
	for place := first; place <= last; place++ {
		c := *l.at(place)
		*l.at(place) = chunk{}
		if c.count > 0 && (kept == first || !l.at(kept-1).fits(len(c.packed()))) {
			*l.at(kept) = c
			kept++
			continue
		}
		l.held -= cap(c.buf)
		if c.count > 0 {
			into := l.at(kept - 1)
			end := len(into.packed())
			copy(l.resize(into, end, end, len(c.packed())), c.packed())
			into.count += c.count
		}
	}
	l.closeGap(kept, last+1-kept)
}

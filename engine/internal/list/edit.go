package list

import "github.com/tandemkv/tandem/engine/internal/pack"

// Set replaces element i, which must exist.
func (l *List) Set(i int, value []byte) { l.splice(i, 1, value) }

// Insert adds an element so that it has index i, which is at most Len.
func (l *List) Insert(i int, value []byte) {
	if i == l.Len() {
		l.Push(Tail, value)
	} else {
		l.splice(i, 0, value)
	}
}

// splice puts value in the place of the replaced elements, one or none, at index i.
func (l *List) splice(i, replaced int, value []byte) {
	e := elementOf(value)
	if l.box.Large() == nil {
		if c := l.only(); c.splice(i, replaced, &e) {
			c.shrink(0)
			l.hold(&c)
			return
		}
	}
	r := l.ring()
	r.splice(i, replaced, &e)
	l.settle(r)
}

// splice does nothing, and says so, if the result wouldn't fit.
func (c *chunk) splice(i, replaced int, e *element) bool {
	from, to := c.offset(i), c.offset(i+replaced)
	if cap(c.buf) > 2*chunkBytes || !c.fits(e.size-(to-from)) {
		return false
	}
	e.write(c.resize(from, to, e.size))
	c.count += int32(1 - replaced)
	return true
}

func (r *ring) splice(i, replaced int, e *element) {
	place, i := r.locate(i)
	c := r.at(place)
	r.length += 1 - replaced
	if room := cap(c.buf); c.splice(i, replaced, e) {
		r.held += cap(c.buf) - room
		return
	}

	// The value gets a chunk between the two halves, and then whatever fits together is joined.
	var middle chunk
	middle.push(Tail, e)
	from, to := c.offset(i), c.offset(i+replaced)
	before, behind := chunkOf(c.packed()[:from], i), chunkOf(c.packed()[to:], int(c.count)-i-replaced)
	r.removeChunk(place)
	next := place
	for _, part := range []chunk{before, middle, behind} {
		if part.count > 0 {
			r.insertChunk(next, part)
			next++
		}
	}
	r.tidy(place-1, next)
}

// Remove deletes up to limit elements that equal value, the nearest to an end
// first, and returns their number.
func (l *List) Remove(from End, value []byte, limit int) (removed int) {
	e := elementOf(value)
	if r := l.box.Large(); r != nil {
		removed = r.remove(from, &e, limit)
		l.settle(r)
		return removed
	}
	c := l.only()
	if removed = c.remove(from, &e, limit); removed > 0 {
		c.shrink(e.size)
		l.hold(&c)
	}
	return removed
}

func (r *ring) remove(from End, e *element, limit int) (removed int) {
	visited := 0
	for ; visited < r.chunks && removed < limit; visited++ {
		removed += r.from(from, visited).remove(from, e, limit-removed)
	}
	r.length -= removed
	switch {
	case removed == 0:
	case from == Head:
		r.tidy(0, visited)
	default:
		r.tidy(r.chunks-1-visited, r.chunks-1)
	}
	return removed
}

func (c *chunk) remove(from End, e *element, limit int) (removed int) {
	for rest := c.packed(); len(rest) > 0 && removed < limit; {
		var one []byte
		if one, rest = cut(rest, from); !e.is(one) {
			continue
		}
		// The elements already passed close the gap, which leaves rest where it is.
		packed, size := c.packed(), e.size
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
func (r *ring) tidy(first, last int) {
	first, last = max(first, 0), min(last, r.chunks-1)
	kept := first
	for place := first; place <= last; place++ {
		c := *r.at(place)
		*r.at(place) = chunk{}
		if c.count > 0 && (kept == first || !r.at(kept-1).fits(len(c.packed()))) {
			*r.at(kept) = c
			kept++
			continue
		}
		r.held -= cap(c.buf)
		if c.count > 0 {
			into := r.at(kept - 1)
			end, room := len(into.packed()), cap(into.buf)
			copy(into.resize(end, end, len(c.packed())), c.packed())
			into.count += c.count
			r.held += cap(into.buf) - room
		}
		pack.Release(c.buf)
	}
	r.closeGap(kept, last+1-kept)
}

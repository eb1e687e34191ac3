package list

import "github.com/tandemkv/tandem/engine/internal/pack"

// A ring is the chunks of a long list. None is empty, and one that is larger than chunkBytes holds a single element.
type ring struct {
	// places has a power-of-two length, and holds that many chunks from first on.
	places        []chunk
	first, chunks int
	length        int
	// held is the capacity of the chunks' buffers.
	held int
}

func (r *ring) push(end End, e *element) {
	if r.chunks == 0 || !r.from(end, 0).fits(e.size) {
		var fresh chunk
		// A list that has filled several chunks is likely to fill the next, and its unused part weighs little.
		if r.chunks >= 4 && r.length > 2*r.chunks && e.size <= chunkBytes/2 {
			fresh.buf = pack.Allocate(chunkBytes)
		}
		r.insertChunk(int(end)*r.chunks, fresh)
	}
	c := r.from(end, 0)
	before := cap(c.buf)
	c.push(end, e)
	r.held += cap(c.buf) - before
	r.length++
}

func (r *ring) drop(end End, n int) {
	r.length -= n
	for n > 0 {
		c := r.from(end, 0)
		if n < int(c.count) {
			c.drop(end, n)
			return
		}
		n -= int(c.count)
		r.removeChunk(int(end) * (r.chunks - 1))
	}
}

// locate returns the place of the chunk that holds element i, and the element's index in it.
func (r *ring) locate(i int) (place, within int) {
	if i <= r.length/2 {
		for ; i >= int(r.at(place).count); place++ {
			i -= int(r.at(place).count)
		}
		return place, i
	}
	for place, i = r.chunks, i-r.length; i < 0; {
		place--
		i += int(r.at(place).count)
	}
	return place, i
}

// at returns a chunk by its place, counted from the head. The pointer is good
// until a chunk is inserted or removed.
func (r *ring) at(place int) *chunk { return &r.places[(r.first+place)&(len(r.places)-1)] }

// from returns a chunk by its distance from an end.
func (r *ring) from(end End, distance int) *chunk {
	if end == Tail {
		return r.at(r.chunks - 1 - distance)
	}
	return r.at(distance)
}

// insertChunk moves the chunks on the shorter side of place aside.
func (r *ring) insertChunk(place int, c chunk) {
	if r.chunks == len(r.places) {
		r.resizePlaces(max(1, 2*r.chunks))
	}
	if place < r.chunks-place {
		r.first = (r.first - 1) & (len(r.places) - 1)
		for i := range place {
			*r.at(i) = *r.at(i + 1)
		}
	} else {
		for i := r.chunks; i > place; i-- {
			*r.at(i) = *r.at(i - 1)
		}
	}
	*r.at(place) = c
	r.chunks++
	r.held += cap(c.buf)
}

func (r *ring) removeChunk(place int) {
	r.held -= cap(r.at(place).buf)
	pack.Release(r.at(place).buf)
	*r.at(place) = chunk{}
	r.closeGap(place, 1)
}

// closeGap takes n cleared chunks out of the ring by moving those on their shorter side.
func (r *ring) closeGap(place, n int) {
	if n == 0 {
		return
	}
	r.chunks -= n
	if place < r.chunks-place {
		for i := place - 1; i >= 0; i-- {
			*r.at(i + n), *r.at(i) = *r.at(i), chunk{}
		}
		r.first = (r.first + n) & (len(r.places) - 1)
	} else {
		for i := place; i < r.chunks; i++ {
			*r.at(i), *r.at(i + n) = *r.at(i + n), chunk{}
		}
	}
	for len(r.places) > 4 && r.chunks < len(r.places)/4 {
		r.resizePlaces(len(r.places) / 2)
	}
}

func (r *ring) resizePlaces(length int) {
	places := make([]chunk, length)
	for i := range r.chunks {
		places[i] = *r.at(i)
	}
	r.places, r.first = places, 0
}

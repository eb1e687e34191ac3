package hash

import (
	"slices"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// packed holds a small hash's fields and values by turns, each after one byte of length.
type packed []byte

// at returns the entry that starts at an offset, and the offset of the next.
func (p packed) at(offset int) (e Entry, next int) {
	middle := offset + 1 + int(p[offset])
	next = middle + 1 + int(p[middle])
	return Entry{p[offset+1 : middle : middle], p[middle+1 : next : next]}, next
}

// find returns the offsets between which a field's entry lies. For a missing field both are the end.
func (p packed) find(field []byte) (start, end int) {
	for ; start < len(p); start = end {
		middle := start + 1 + int(p[start])
		end = middle + 1 + int(p[middle])
		if text.String(p[start+1:middle]) == text.String(field) {
			return start, end
		}
	}
	return start, start
}

func packedSize(field, value []byte) int { return 2 + len(field) + len(value) }

// put writes an entry in the place of the bytes from start to end.
func (p packed) put(start, end int, field, value []byte) packed {
	p = p.resize(start, end, packedSize(field, value))
	middle := start + 1 + len(field)
	p[start], p[middle] = byte(len(field)), byte(len(value))
	copy(p[start+1:], field)
	copy(p[middle+1:], value)
	return p
}

// resize turns the bytes from start to end into a gap of the given width.
func (p packed) resize(start, end, width int) packed {
	if width == end-start {
		return p
	}
	tail := p[end:]
	size := start + width + len(tail)
	if size > cap(p) || size < len(p) && size < cap(p)/2 {
		p = append(allocate(size), p[:start]...)
	}
	p = p[:size]
	copy(p[start+width:], tail)
	return p
}

// allocate leaves only the spare room that the allocator's size classes give for
// free. Doubling would waste a quarter of all the memory in small hashes.
func allocate(size int) packed { return slices.Grow(packed(nil), size) }

// Package slab keeps many small blocks of memory in few pages, so that the collector's work doesn't grow with their number.
//
// Lifetimes:
//   - A block stays where it is, and keeps its bytes even after Free, until the next Tidy.
//   - Tidy may move any block that is in use, and says so. After it, a view of a moved or freed block shows other data.
//   - Pages are ordinary Go memory without pointers. A stale view therefore can't fault, a Heap
//     needs no closing, and a pointer that is stored in a block keeps nothing alive.
//
// After Tidy, each size has less than one and a half pages to spare, however its blocks came and went.
package slab

import "math/bits"

// MaxBlock is the size of the largest block.
const MaxBlock = 8192

const (
	wordBytes = 8
	// Sizes rise by a word up to twice this many words, and then in this many steps to each doubling.
	steps = 16
	// Up to keptSize, a size keeps its first page even when empty, for a lock or a counter that comes and goes.
	keptSize = 128
	// keptFreed is the longest list of freed blocks that is used again.
	keptFreed = 16
)

// classOf returns the number of the least size that holds so many bytes, and that size.
func classOf(bytes int) (number, size int) {
	words := (bytes - 1) / wordBytes
	shift := max(bits.Len(uint(words))-bits.Len(steps), 0)
	return shift*steps + words>>shift, (words>>shift + 1) << shift * wordBytes
}

// SizeFor returns the size of the block that Allocate gives for so many bytes.
func SizeFor(bytes int) int {
	_, size := classOf(bytes)
	return size
}

// A Heap gives out blocks. The zero value is ready.
type Heap struct {
	classes []*class
	freed   [][]byte
	bytes   int
}

// Allocate returns a block of at least size bytes, from 1 to MaxBlock. It is aligned to a word, and isn't cleared.
// While it is in use, its first word must be an int64 that isn't negative.
func (h *Heap) Allocate(size int) []byte {
	number, size := classOf(size)
	for number >= len(h.classes) {
		h.classes = append(h.classes, nil)
	}
	if h.classes[number] == nil {
		h.classes[number] = &class{size: size}
		h.bytes += classBytes
	}
	c := h.classes[number]
	if c.used == c.blocks {
		h.bytes += c.addPage()
	}
	c.used++
	return c.take()
}

// Free gives up a whole block.
func (h *Heap) Free(block []byte) { h.freed = append(h.freed, block) }

// Tidy makes the freed blocks available, and empties the pages that are no longer needed. It calls
// moved after each block that it has copied, while the original is still whole. It moves at most
// as many blocks as have been freed, and a page more.
func (h *Heap) Tidy(moved func(from, to []byte)) {
	for _, block := range h.freed {
		number, _ := classOf(len(block))
		h.classes[number].put(block)
	}
	for _, block := range h.freed {
		number, size := classOf(len(block))
		switch c := h.classes[number]; {
		case c == nil:
		case c.used == 0 && size > keptSize:
			h.classes[number], h.bytes = nil, h.bytes-classBytes-c.dropPages(0)
		default:
			h.bytes -= c.shrink(moved)
		}
	}
	clear(h.freed)
	if h.freed = h.freed[:0]; cap(h.freed) > keptFreed {
		h.freed = nil
	}
}

// Size returns the bytes of all pages and their bookkeeping.
func (h *Heap) Size() int { return h.bytes }

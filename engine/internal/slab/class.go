package slab

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/poison"
)

const (
	// So that a little data takes little room, a class doubles until its pages have smallPage bytes, and then grows by one part in pageShare.
	smallPage, pageShare = 512, 16
	// These bound the work of emptying a page, and of clearing a new one.
	pageBlocks   = 1024
	maxPageBytes = 256 << 10
)

// The first word of a block that isn't in use.
const (
	vacant    = ^uint64(0)
	condemned = vacant - 1
)

func mark(block []byte) uint64 { return binary.NativeEndian.Uint64(block) }

func setMark(block []byte, mark uint64) { binary.NativeEndian.PutUint64(block, mark) }

// A class holds the blocks of one size.
type class struct {
	size int
	// A page's length is the part that has been given out, which in all but the last is the whole.
	pages [][]byte
	// blocks is how many the pages have room for, and used how many they hold.
	blocks, used int
	holes        []*byte
}

// What a class and a page take besides the blocks.
const classBytes, pageBytes = int(unsafe.Sizeof(class{})), int(unsafe.Sizeof([]byte{}))

// at returns the block that a hole stands for.
func (c *class) at(hole *byte) []byte { return unsafe.Slice(hole, c.size) }

// take returns a block that isn't in use, of which there must be one.
func (c *class) take() []byte {
	if last := len(c.holes) - 1; last >= 0 {
		block := c.at(c.holes[last])
		c.holes[last], c.holes = nil, c.holes[:last]
		return block
	}
	page := &c.pages[len(c.pages)-1]
	start, end := len(*page), len(*page)+c.size
	*page = (*page)[:end]
	return (*page)[start:end:end]
}

// addPage and dropPages return the bytes that they have added or dropped.
func (c *class) addPage() (bytes int) {
	blocks := max(min(c.blocks/pageShare, pageBlocks, maxPageBytes/c.size), min(c.blocks, smallPage/c.size), 1)
	page := slices.Grow([]byte(nil), blocks*c.size) // which may round up
	blocks = cap(page) / c.size
	c.pages, c.blocks = append(c.pages, page[:0:blocks*c.size]), c.blocks+blocks
	return blocks*c.size + pageBytes
}

func (c *class) dropPages(first int) (bytes int) {
	for _, page := range c.pages[first:] {
		c.blocks, bytes = c.blocks-cap(page)/c.size, bytes+cap(page)+pageBytes
	}
	if c.pages = slices.Delete(c.pages, first, len(c.pages)); cap(c.pages) > 4*len(c.pages) {
		c.pages = slices.Clone(c.pages)
	}
	return bytes
}

func (c *class) put(block []byte) {
	if mark(block) == vacant {
		panic("slab: a block was freed twice")
	}
	poison.Spoil(block)
	setMark(block, vacant)
	c.used--
	c.holes = append(c.holes, &block[0])
}

// shrink gives up the last pages while the others have room for their blocks and for half
// as many again, so that a number of blocks that hovers doesn't make pages come and go.
func (c *class) shrink(moved func(from, to []byte)) (dropped int) {
	kept, spare := len(c.pages), (c.blocks-c.used)*c.size
	for kept > 1 && spare >= cap(c.pages[kept-1])*3/2 {
		kept--
		spare -= cap(c.pages[kept])
	}
	if kept == len(c.pages) {
		return 0
	}
	c.eachBlock(kept, func(block []byte) {
		if mark(block) == vacant {
			setMark(block, condemned)
		}
	})
	c.holes = slices.DeleteFunc(c.holes, func(hole *byte) bool { return mark(c.at(hole)) == condemned })
	c.eachBlock(kept, func(block []byte) {
		if mark(block) != condemned {
			to := c.take()
			copy(to, block)
			moved(block, to)
			poison.Spoil(block)
		}
	})
	if dropped = c.dropPages(kept); cap(c.holes) > min(c.blocks, 4*pageBlocks) {
		c.holes = slices.Clone(c.holes)
	}
	return dropped
}

func (c *class) eachBlock(firstPage int, visit func(block []byte)) {
	for _, page := range c.pages[firstPage:] {
		for block := range slices.Chunk(page, c.size) {
			visit(block)
		}
	}
}

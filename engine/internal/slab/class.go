package slab

import (
	"encoding/binary"
	"slices"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/poison"
)

const (
	// A new page adds one part in pageShare to its class, so that a little data takes little room.
	pageShare    = 16
	minPageBytes = 512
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

// at returns the block that a hole stands for.
func (c *class) at(hole *byte) []byte { return unsafe.Slice(hole, c.size) }

func (c *class) take() []byte {
	c.used++
	if last := len(c.holes) - 1; last >= 0 {
		block := c.at(c.holes[last])
		c.holes[last], c.holes = nil, c.holes[:last]
		return block
	}
	if last := len(c.pages) - 1; last < 0 || len(c.pages[last]) == cap(c.pages[last]) {
		c.addPage()
	}
	page := &c.pages[len(c.pages)-1]
	start, end := len(*page), len(*page)+c.size
	*page = (*page)[:end]
	return (*page)[start:end:end]
}

func (c *class) addPage() {
	blocks := max(min(c.blocks/pageShare, pageBlocks, maxPageBytes/c.size), minPageBytes/c.size, 1)
	page := slices.Grow([]byte(nil), blocks*c.size) // which may round up
	blocks = cap(page) / c.size
	c.pages, c.blocks = append(c.pages, page[:0:blocks*c.size]), c.blocks+blocks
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
func (c *class) shrink(moved func(from, to []byte)) {
	kept, spare := len(c.pages), (c.blocks-c.used)*c.size
	for kept > 1 && spare >= cap(c.pages[kept-1])*3/2 {
		kept--
		spare -= cap(c.pages[kept])
	}
	if kept == len(c.pages) {
		return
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
			c.used--
			copy(to, block)
			moved(block, to)
			poison.Spoil(block)
		}
	})
	for _, page := range c.pages[kept:] {
		c.blocks -= cap(page) / c.size
	}
	c.pages = slices.Delete(c.pages, kept, len(c.pages))
	if cap(c.holes) > min(c.blocks, 4*pageBlocks) {
		c.holes = slices.Clone(c.holes)
	}
}

func (c *class) eachBlock(firstPage int, visit func(block []byte)) {
	for _, page := range c.pages[firstPage:] {
		for block := range slices.Chunk(page, c.size) {
			visit(block)
		}
	}
}

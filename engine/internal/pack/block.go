package pack

import (
	"slices"
	"sync/atomic"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/poison"
)

// blockSizes are the allocator's size classes. A block has only the spare room that
// these give for free, since doubling would waste a quarter of all the memory in small collections.
var blockSizes = [...]int{
	8, 16, 24, 32, 48, 64, 80, 96, 112, 128, 144, 160, 176, 192, 208, 224, 240, 256, 288, 320, 352, 384, 416, 448, 480, 512,
	576, 640, 704, 768, 896, 1024, 1152, 1280, 1408, 1536, 1792, 2048, 2304, 2688, 3072, 3200, 3456, 4096,
	4864, 5376, 6144, 6528, 6784, 6912, largestSpare,
}

const largestSpare = 8192

// classes gives the place in blockSizes for a number of words.
var classes = func() (table [largestSpare/wordBytes + 1]uint8) {
	for words := range table {
		class, _ := slices.BinarySearch(blockSizes[:], words*wordBytes)
		table[words] = uint8(class)
	}
	return table
}()

// spares keeps a few released blocks of each size. A collection that grows by such small steps would
// otherwise leave eight times its size as garbage. A sync.Pool has no bound, and holds as much as that.
var spares [len(blockSizes)][4]atomic.Pointer[byte]

// Allocate returns an empty block with room for size bytes. That room isn't cleared.
func Allocate(size int) []byte {
	if size > largestSpare {
		return slices.Grow([]byte(nil), size)
	}
	class := classes[(size+wordBytes-1)/wordBytes]
	for i := range spares[class] {
		if place := &spares[class][i]; place.Load() != nil {
			if first := place.Swap(nil); first != nil {
				return unsafe.Slice(first, blockSizes[class])[:0] // Release filed it under its size
			}
		}
	}
	return make([]byte, 0, blockSizes[class])
}

// Release gives up a block, or nil. Nobody may look at it again.
func Release(block []byte) {
	poison.Spoil(block[:cap(block)])
	if cap(block) == 0 || cap(block) > largestSpare || borrowed(block) {
		return
	}
	class := classes[cap(block)/wordBytes]
	for i := range spares[class] {
		if place := &spares[class][i]; place.Load() == nil {
			place.Store(unsafe.SliceData(block))
			return
		}
	}
}

// DropSpares leaves the released blocks to the collector, for one who measures the heap.
func DropSpares() {
	for class := range spares {
		for i := range spares[class] {
			spares[class][i].Store(nil)
		}
	}
}

// Copy returns a new block that holds b.
func Copy(b []byte) []byte { return append(Allocate(len(b)), b...) }

// Roomy reports whether size bytes should leave a block for a smaller one.
func Roomy(block []byte, size int) bool { return size+32 < cap(block)*5/8 }

// Resize returns the block with a new length, or its successor if that doesn't suit it. Added bytes are arbitrary.
func Resize(block []byte, size int) []byte {
	if size > cap(block) || size < len(block) && Roomy(block, size) {
		next := append(Allocate(size), block[:min(size, len(block))]...)
		Release(block)
		block = next
	}
	return block[:size]
}

// Splice is Resize that turns the bytes from start to end into a gap of the given width.
func Splice(block []byte, start, end, width int) []byte {
	length, growth := len(block), width-(end-start)
	switch {
	case growth > 0:
		block = Resize(block, length+growth)
		copy(block[start+width:], block[end:length])
	case growth < 0:
		copy(block[start+width:], block[end:])
		block = Resize(block, length+growth)
	}
	return block
}

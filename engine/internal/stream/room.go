package stream

import (
	"math/bits"
	"slices"
	"unsafe"

	"github.com/tidwall/btree"
)

// push appends to a slice that may have lost its front, which cap no longer shows though
// the memory is still held. It keeps *room at the length of the whole array.
func push[T any](items []T, item T, room *int) []T {
	if len(items) == cap(items) {
		items = slices.Grow(items, 1)
		*room = cap(items)
	}
	return append(items, item)
}

// A treeGauge estimates the bytes in the nodes of a B-tree, which doesn't tell them.
type treeGauge struct {
	// peak is the greatest number of items since the tree was last empty, up to a full node.
	peak  int
	bytes int
}

const (
	// treeBytes is the size of a btree.BTreeG without its nodes and its one spare item.
	treeBytes     = int(unsafe.Sizeof(btree.BTreeG[struct{}]{}))
	treeNodeBytes = 48
	treeNodeItems = 64
)

// measure takes note of a tree's new length, and returns by how many bytes it has grown.
// A lone node doubles and never shrinks. A split leaves half a node's items in the whole of its array.
func (t *treeGauge) measure(items int, itemBytes uintptr) (growth int) {
	before := t.bytes
	switch t.peak = min(max(t.peak, items), treeNodeItems); {
	case items == 0:
		*t = treeGauge{}
	case t.peak < treeNodeItems:
		t.bytes = treeNodeBytes + int(itemBytes)<<bits.Len(uint(t.peak-1))
	default:
		slots := max(2*items, treeNodeItems*5/4)
		t.bytes = slots*int(itemBytes) + slots*treeNodeBytes/treeNodeItems
	}
	return t.bytes - before
}

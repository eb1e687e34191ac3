package zset

import (
	"slices"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/record"
)

const (
	// maxWidth is the most children that fit in 1 KiB beside the allocator's header.
	maxWidth = 63
	// minWidth is the fewest slots of any node but the root.
	minWidth = maxWidth / 4
	// nodeCost is what a node beneath the root takes however full it is, with its place in a parent that is half full.
	nodeCost = int((maxWidth+1)*unsafe.Sizeof(slot{}) + unsafe.Sizeof(node{}) + 2*unsafe.Sizeof(child{}))
	// keptSlots is the room that a root keeps however few members it has.
	keptSlots = 8
)

// A slot repeats its record's score, so that a search looks at the record only on a tie.
type slot struct {
	score float64
	ref   record.Ref
}

func (t *tree) entry(s slot) Entry { return Entry{t.index.Record(s.ref).Key(), s.score} }

func (s slot) before(other slot) bool {
	return s.score < other.score || s.score == other.score && s.ref.Key() < other.ref.Key()
}

// A node is part of a counted B+tree. A leaf's slots are members, in order. An
// inner node's slots are copies of the first slot of each of its children.
type node struct {
	slots    []slot
	children []child
}

type child struct {
	*node
	// count is the number of members in the subtree.
	count int
}

func (n *node) leaf() bool { return n.children == nil }

func (n *node) total() int {
	if n.leaf() {
		return len(n.slots)
	}
	return n.countBefore(len(n.children))
}

// countBefore returns the number of members under the first i children.
func (n *node) countBefore(i int) (count int) {
	for _, c := range n.children[:i] {
		count += c.count
	}
	return count
}

// locate returns the child that holds a rank, and the rank within that child.
func (n *node) locate(rank int) (i, within int) {
	for rank >= n.children[i].count {
		rank -= n.children[i].count
		i++
	}
	return i, rank
}

// search returns how many of the node's own slots are low. Those that are must come first.
func (n *node) search(low func(slot) bool) int {
	from, to := 0, len(n.slots)
	for from < to {
		if mid := (from + to) / 2; low(n.slots[mid]) {
			from = mid + 1
		} else {
			to = mid
		}
	}
	return from
}

// countWhile returns how many members of the tree are low. Those that are must come first.
func (n *node) countWhile(low func(slot) bool) (count int) {
	for {
		i := n.search(low)
		if i == 0 || n.leaf() {
			return count + i
		}
		count += n.countBefore(i - 1)
		n = n.children[i-1].node
	}
}

// leafAt returns the slots of the leaf that holds a rank, and its place among them.
func (n *node) leafAt(rank int) ([]slot, int) {
	for !n.leaf() {
		var i int
		i, rank = n.locate(rank)
		n = n.children[i].node
	}
	return n.slots, rank
}

// treeSize returns the bytes that the tree holds beyond the root's own fields.
func (t *tree) treeSize() int {
	return cap(t.root.slots)*int(unsafe.Sizeof(slot{})) + t.nodes*nodeCost
}

// insert adds a slot to the tree.
func (t *tree) insert(added slot) {
	n := &t.root
	if len(n.slots) == maxWidth {
		t.nodes++
		old := *n
		*n = node{slots: []slot{old.slots[0]}, children: []child{{&old, old.total()}}}
	}
	precedes := func(at slot) bool { return at.before(added) }
	for !n.leaf() {
		i := n.search(precedes) - 1
		if i < 0 {
			i, n.slots[0] = 0, added
		}
		if len(n.children[i].slots) == maxWidth {
			t.nodes++
			n.split(i, added)
			if precedes(n.slots[i+1]) {
				i++
			}
		}
		n.children[i].count++
		n = n.children[i].node
	}
	n.slots = slices.Insert(n.slots, n.search(precedes), added)
}

// split divides the full child i to make room for added. Scores often only rise,
// as times do, so a child that grows at its end keeps most of its slots.
func (n *node) split(i int, added slot) {
	left, right := n.children[i].node, &node{slots: make([]slot, 0, maxWidth)}
	if !left.leaf() {
		right.children = make([]child, 0, maxWidth)
	}
	keep := maxWidth / 2
	if left.slots[maxWidth-1].before(added) {
		keep = maxWidth - minWidth
	}
	redistribute(left, right, keep)
	moved := right.total()
	n.children[i].count -= moved
	n.slots = slices.Insert(n.slots, i+1, right.slots[0])
	n.children = slices.Insert(n.children, i+1, child{right, moved})
}

// cutOut deletes the members from rank from up to rank to from the tree.
func (t *tree) cutOut(from, to int) {
	root := &t.root
	for from < to {
		to -= t.cut(root, from, to-from)
		if len(root.children) == 1 {
			t.nodes--
			*root = *root.children[0].node
		}
	}
	if room := cap(root.slots); root.leaf() && room > keptSlots && len(root.slots) < room/4 {
		root.slots = append([]slot(nil), root.slots...)
	}
}

// cut deletes up to limit members of n from rank on, all from one leaf, and returns how many.
func (t *tree) cut(n *node, rank, limit int) int {
	if n.leaf() {
		end := min(rank+limit, len(n.slots))
		n.slots = slices.Delete(n.slots, rank, end)
		return end - rank
	}
	i, within := n.locate(rank)
	c := &n.children[i]
	removed := t.cut(c.node, within, limit)
	c.count -= removed
	if len(c.slots) >= minWidth {
		n.slots[i] = c.slots[0]
	} else if n.rebalance(max(i-1, 0)) {
		t.nodes--
	}
	return removed
}

// rebalance merges the children i and i+1, or evens them out if they don't fit in one.
func (n *node) rebalance(i int) (merged bool) {
	left, right := n.children[i].node, n.children[i+1].node
	width := len(left.slots) + len(right.slots)
	if merged = width < maxWidth; merged {
		redistribute(left, right, width)
		n.slots = slices.Delete(n.slots, i+1, i+2)
		n.children = slices.Delete(n.children, i+1, i+2)
	} else {
		redistribute(left, right, width/2)
		n.slots[i+1], n.children[i+1].count = right.slots[0], right.total()
	}
	n.slots[i], n.children[i].count = left.slots[0], left.total()
	return merged
}

// redistribute moves slots between two neighbours until the left one has keep of them.
func redistribute(left, right *node, keep int) {
	left.slots, right.slots = moveBorder(left.slots, right.slots, keep)
	if !left.leaf() {
		left.children, right.children = moveBorder(left.children, right.children, keep)
	}
}

func moveBorder[T any](left, right []T, keep int) (newLeft, newRight []T) {
	if keep < len(left) {
		right = slices.Insert(right, 0, left[keep:]...)
		return slices.Delete(left, keep, len(left)), right
	}
	moved := keep - len(left)
	left = append(left, right[:moved]...)
	return left, slices.Delete(right, 0, moved)
}

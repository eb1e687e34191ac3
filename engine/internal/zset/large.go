package zset

import (
	"encoding/binary"
	"math"
	"runtime"
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/record"
)

// A tree is the large form of a set: a counted B+tree that gives order and rank
// in O(log n), and a table whose records are the members, with their scores as values.
type tree struct {
	root  node
	index record.Table
	// nodes counts the nodes beneath the root.
	nodes int
}

func scoreOf(r *record.Record) float64 {
	return math.Float64frombits(binary.NativeEndian.Uint64(r.Value()))
}

func slotOf(r *record.Record) slot { return slot{scoreOf(r), r.Ref()} }

func (t *tree) size() int { return int(unsafe.Sizeof(*t)) + t.treeSize() + t.index.Size() }

func (t *tree) rankOf(r *record.Record) int {
	target := slotOf(r)
	rank := t.root.countWhile(func(at slot) bool { return at.before(target) })
	runtime.KeepAlive(t) // the slots don't keep the records alive
	runtime.KeepAlive(r) // and the table may have let this one go
	return rank
}

func (t *tree) add(member string, score float64) {
	var value [8]byte
	binary.NativeEndian.PutUint64(value[:], math.Float64bits(score))
	t.insert(slot{score, t.index.Add(member, value[:]).Ref()})
}

func (t *tree) move(r *record.Record, score float64) {
	rank := t.rankOf(r)
	t.cutOut(rank, rank+1)
	binary.NativeEndian.PutUint64(r.Value(), math.Float64bits(score))
	t.insert(slot{score, r.Ref()})
}

func (t *tree) remove(member string) bool {
	r := t.index.Delete(member)
	if r != nil {
		rank := t.rankOf(r)
		t.cutOut(rank, rank+1)
		t.index.Tidy(t.redirect)
	}
	return r != nil
}

func (t *tree) removeSpan(span Span) {
	t.ascend(span, func(e Entry) bool {
		t.index.Delete(e.Member)
		return true
	})
	t.cutOut(span.From, span.To)
	t.index.Tidy(t.redirect)
}

// redirect follows a record that has moved, in its leaf and in each node that starts with it.
func (t *tree) redirect(from, to *record.Record) {
	old := slotOf(from)
	for n := &t.root; ; {
		i := n.search(func(at slot) bool { return !old.before(at) }) - 1
		if n.slots[i].ref == old.ref {
			n.slots[i].ref = to.Ref()
		}
		if n.leaf() {
			return
		}
		n = n.children[i].node
	}
}

func (t *tree) ascend(span Span, yield func(Entry) bool) {
	for span.Len() > 0 {
		slots, i := t.root.leafAt(span.From)
		for ; i < len(slots) && span.Len() > 0; i++ {
			if !yield(t.entry(slots[i])) {
				return
			}
			span.From++
		}
	}
}

func (t *tree) descend(span Span, yield func(Entry) bool) {
	for span.Len() > 0 {
		slots, i := t.root.leafAt(span.To - 1)
		for ; i >= 0 && span.Len() > 0; i-- {
			if !yield(t.entry(slots[i])) {
				return
			}
			span.To--
		}
	}
}

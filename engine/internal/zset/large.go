package zset

import (
	"unsafe"

	"github.com/tandemkv/tandem/engine/internal/dict"
	"github.com/tandemkv/tandem/engine/internal/pack"
)

// A tree is the large form of a set: a counted B+tree that gives order and rank
// in O(log n), and a hash table that gives a member's score.
type tree struct {
	root        node
	index       dict.Table[*record]
	recordBytes int
	// nodes counts the nodes beneath the root.
	nodes int
	tally pack.Tally
}

func (t *tree) size() int {
	return int(unsafe.Sizeof(*t)) + t.recordBytes + t.treeSize() + t.index.Size()
}

func (t *tree) find(member string) *record {
	if found := t.index.Find(member); found != nil {
		return *found
	}
	return nil
}

func (t *tree) rankOf(r *record) int {
	target := slot{r.score, r}
	return t.root.countWhile(func(at slot) bool { return at.before(target) })
}

func (t *tree) add(member string, score float64) {
	r := newRecord(member)
	r.score = score
	t.insert(slot{score, r})
	t.index.Add(r)
	t.recordBytes += 8 * recordWords(member)
	t.tally.Came(len(member), t.index.Len())
}

func (t *tree) move(r *record, score float64) {
	rank := t.rankOf(r)
	t.cutOut(rank, rank+1)
	r.score = score
	t.insert(slot{score, r})
}

func (t *tree) remove(member string) bool {
	r, found := t.index.Delete(member)
	if found {
		rank := t.rankOf(r)
		t.cutOut(rank, rank+1)
		t.uncount(member)
	}
	return found
}

func (t *tree) removeSpan(span Span) {
	t.ascend(span, func(e Entry) bool {
		t.index.Delete(e.Member)
		t.uncount(e.Member)
		return true
	})
	t.cutOut(span.From, span.To)
}

func (t *tree) uncount(member string) {
	t.recordBytes -= 8 * recordWords(member)
	t.tally.Went(len(member))
}

func (t *tree) ascend(span Span, yield func(Entry) bool) {
	for span.Len() > 0 {
		slots, i := t.root.leafAt(span.From)
		for ; i < len(slots) && span.Len() > 0; i++ {
			if !yield(slots[i].entry()) {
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
			if !yield(slots[i].entry()) {
				return
			}
			span.To--
		}
	}
}

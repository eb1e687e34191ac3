package engine

import (
	"bytes"
	"cmp"
	"iter"
	"math"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/list"
	"github.com/tandemkv/tandem/engine/internal/set"
	"github.com/tandemkv/tandem/engine/internal/text"
	"github.com/tandemkv/tandem/engine/internal/zset"
)

const (
	errSortScore    Error = "ERR One or more scores can't be converted into double"
	errSortTooLarge Error = "ERR result of SORT with GET exceeds maximum allowed size (proto-max-bulk-len)"
)

func sortCommands() []Command {
	const syntax = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC|DESC] [ALPHA]"
	categories := []string{"set", "sortedset", "list", "dangerous"}
	return []Command{
		{Name: "sort", Arity: -2, Flags: Write | DenyOOM, Categories: categories, Run: sortKey,
			Keys:   []KeySpec{keyAt(1, Reads), {Access: Writes, Find: sortDestination}},
			Syntax: syntax + " [STORE destination]", Summary: "Sorts the elements of a list, set or sorted set, and returns or stores them."},
		{Name: "sort_ro", Arity: -2, Flags: ReadOnly, Categories: categories, Run: sortKey,
			// The keys that BY and GET read can't be told from the arguments.
			Keys:   []KeySpec{keyAt(1, Reads), {Access: Reads, Find: func([][]byte) []int { return nil }}},
			Syntax: syntax, Summary: "Is SORT without STORE, for replicas and read-only scripts."},
	}
}

// A sortValue is a view of stored bytes, or is missing where a pattern found nothing.
type sortValue struct {
	bytes   []byte
	missing bool
}

func sortKey(c *Call) error {
	o, err := parseSortOptions(c)
	if err != nil {
		return err
	}
	elements, err := o.arrange(c, c.read(c.Args[1]))
	if err != nil {
		return err
	}
	values, err := o.project(c, elements)
	if err != nil {
		return err
	}
	if o.storeAt != 0 {
		o.store(c, values)
		return nil
	}
	c.Reply.Array(len(values))
	for _, value := range values {
		if value.missing {
			c.Reply.Null()
		} else {
			c.Reply.Bulk(value.bytes)
		}
	}
	return nil
}

// arrange returns the elements within LIMIT, in their final order.
func (o *sortOptions) arrange(c *Call, it *item) ([][]byte, error) {
	if it == nil {
		return nil, nil
	}
	if it.isString() {
		return nil, errWrongType
	}
	// What needs no sorting is read only as far as the window.
	from, to, reverse := 0, it.collection().Len(), false
	if o.unsorted {
		from, to = o.window(to)
		reverse = o.descending
	}
	var elements [][]byte
	switch source := it.collection().(type) {
	case *list.List:
		elements = listElements(source, from, to, reverse)
	case *zset.Set:
		elements = zsetElements(source, from, to, reverse)
	case *set.Set:
		elements = elementsOf(source.All(), source.Len(), text.Bytes)
		if o.unsorted && o.storeAt == 0 && c.Origin != FromScript {
			return elements[from:to], nil
		}
		if o.unsorted { // a set's own order differs from server to server
			o.unsorted, o.alpha, o.by = false, true, nil
		}
	default:
		return nil, errWrongType
	}
	if o.unsorted {
		return elements, nil
	}
	from, to = o.window(len(elements))
	return elements[from:to], o.sort(c, elements)
}

func listElements(l *list.List, from, to int, reverse bool) [][]byte {
	end := list.Head
	if reverse {
		end = list.Tail
	}
	return elementsOf(l.Walk(end, from, to-from), to-from, bytes.Clone)
}

func zsetElements(z *zset.Set, from, to int, reverse bool) [][]byte {
	if reverse {
		from, to = z.Len()-to, z.Len()-from
	}
	entries := z.Range(zset.Span{From: from, To: to}, reverse)
	return elementsOf(entries, to-from, func(e zset.Entry) []byte { return text.Bytes(e.Member) })
}

func elementsOf[T any](all iter.Seq[T], n int, view func(T) []byte) [][]byte {
	elements := make([][]byte, 0, n)
	for element := range all {
		elements = append(elements, view(element))
	}
	return elements
}

// A sortEntry is an element with what it is ordered by.
type sortEntry struct {
	element []byte
	// score comes first in the order and weight second.
	score  float64
	weight []byte
	// place keeps equal entries in the order they came in, whatever the direction.
	place int
}

func (o *sortOptions) sort(c *Call, elements [][]byte) error {
	entries := make([]sortEntry, len(elements))
	for i, element := range elements {
		entry, ok := o.weigh(c, element)
		if !ok {
			return errSortScore
		}
		entry.place = i
		entries[i] = entry
	}
	slices.SortFunc(entries, func(a, b sortEntry) int {
		order := cmp.Compare(a.score, b.score)
		if order == 0 {
			order = bytes.Compare(a.weight, b.weight)
		}
		if o.descending {
			order = -order
		}
		return cmp.Or(order, a.place-b.place)
	})
	for i := range entries {
		elements[i] = entries[i].element
	}
	return nil
}

// weigh gives a missing weight the score 0, or with ALPHA a place before every string.
func (o *sortOptions) weigh(c *Call, element []byte) (_ sortEntry, ok bool) {
	weight, found := element, true
	if o.by != nil {
		weight, found = o.by.lookUp(c, element)
	}
	switch {
	case o.alpha && found:
		return sortEntry{element: element, weight: weight}, true
	case o.alpha:
		return sortEntry{element: element, score: -1}, true
	}
	score, ok := parseSortScore(weight)
	return sortEntry{element: element, score: score, weight: element}, ok
}

// parseSortScore is as lenient as strtod on a C string: it ends at a zero byte, may
// start with spaces, and is 0 if empty. Subnormal numbers are out of range.
func parseSortScore(b []byte) (float64, bool) {
	const leastNormal = 0x1p-1022
	if b = clip(b, len(b)); len(b) == 0 {
		return 0, true
	}
	f, ok := text.ParseFloat(bytes.TrimLeft(b, " \t\n\v\f\r"))
	return f, ok && (f == 0 || math.Abs(f) >= leastNormal)
}

// sortValueCost is what a value of the result is taken to cost beyond its bytes.
const sortValueCost = 32

// project applies the GET patterns. They multiply the result, so its size is bounded.
func (o *sortOptions) project(c *Call, elements [][]byte) ([]sortValue, error) {
	values := make([]sortValue, 0, len(elements))
	budget := c.maxString()
	for _, element := range elements {
		if o.gets == nil {
			values = append(values, sortValue{bytes: element})
		}
		for _, pattern := range o.gets {
			value, found := pattern.lookUp(c, element)
			if budget -= len(value) + sortValueCost; budget < 0 {
				return nil, errSortTooLarge
			}
			values = append(values, sortValue{value, !found})
		}
	}
	return values, nil
}

// sortEffectBatch is how many elements one RPUSH of a spelled-out result carries.
const sortEffectBatch = 1024

func (o *sortOptions) store(c *Call, values []sortValue) {
	key, result := c.Args[o.storeAt], list.New()
	for _, value := range values {
		result.Push(list.Tail, value.bytes)
	}
	c.storeResult(key, result, "sortstore")
	c.Reply.Int(int64(len(values)))

	// With BY and ALPHA, ties stay in the source's order, which a replica needn't share.
	if o.by == nil || !o.alpha || len(values) == 0 || !c.engine.journaled() {
		return
	}
	c.effect(word("DEL"), key)
	for batch := range slices.Chunk(values, sortEffectBatch) {
		push := [][]byte{word("RPUSH"), key}
		for _, value := range batch {
			push = append(push, value.bytes)
		}
		c.effect(push...)
	}
}

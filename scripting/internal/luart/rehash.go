package luart

import (
	"math/bits"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// maxArrayBits bounds the array part at 2^26 slots.
const maxArrayBits = 26

// pollEvery is how many array slots are gone through between two polls.
const pollEvery = 1 << 14

// A census counts a table's keys. Band b has the integers above 2^(b-1), up to 2^b.
type census struct {
	keys, integers int
	bands          [maxArrayBits + 1]int
}

func (c *census) addIndex(i int) {
	c.keys++
	if i > 0 && i <= 1<<maxArrayBits {
		c.integers++
		c.bands[bits.Len(uint(i-1))]++
	}
}

func (c *census) addItems(r *Runtime, array []lua.LValue) {
	for start := 0; start < len(array); r.Poll() {
		// Each stretch lies within one band.
		end := min(max(2*start, 1), start+pollEvery, len(array))
		count := 0
		for _, v := range array[start:end] {
			if !IsNil(v) {
				count++
			}
		}
		c.keys += count
		c.integers += count
		c.bands[min(bits.Len(uint(start)), maxArrayBits)] += count
		start = end
	}
}

// split picks the largest power of two that more than half fills an array
// part, and counts the keys that it leaves for the hash part.
func (c *census) split() (items, fields int) {
	fields = c.keys
	upTo := 0
	for band := 0; band <= maxArrayBits && 1<<band/2 < c.integers; band++ {
		if upTo += c.bands[band]; c.bands[band] > 0 && upTo > 1<<band/2 {
			items, fields = 1<<band, c.keys-upTo
		}
	}
	return items, fields
}

// rehash resizes a table whose hash part has no room for newKey.
func rehash(r *Runtime, t *lua.LTable, newKey lua.LValue) {
	var c census
	c.addIndex(arrayIndex(newKey))
	c.addItems(r, Items(t))
	nodes := nodesOf(t)
	for i := range nodes {
		if nodes[i].live() {
			c.addIndex(arrayIndex(nodes[i].key))
		}
		r.Poll()
	}
	items, fields := c.split()
	resize(r, t, items, fields)
}

// growItems gives t array slots for the keys up to n.
func growItems(l *lua.LState, t *lua.LTable, n int) {
	if n > len(Items(t)) {
		resize(Of(l), t, n, len(nodesOf(t)))
	}
}

// resize builds both parts aside, so that a run that is aborted meanwhile
// leaves the table whole.
func resize(r *Runtime, t *lua.LTable, items, fields int) {
	oldArray, oldNodes := Items(t), nodesOf(t)
	array := oldArray
	if items != len(oldArray) {
		array = newArray(r, items, oldArray)
	}
	dropped := len(oldNodes) * nodeSize
	if cap(array) != cap(oldArray) {
		dropped += cap(oldArray) * valueSize
	}
	var h *hashPart
	if fields > 0 {
		h = newHashPart(r, fields)
		h.readOnly = IsReadOnly(t)
	}
	for i := items; i < len(oldArray); i++ {
		if v := oldArray[i]; !IsNil(v) {
			*h.insert(r.Number(float64(i+1)), hashNumber(float64(i+1))) = v
		}
		r.Poll()
	}
	for i := len(oldNodes) - 1; i >= 0; i-- {
		n := &oldNodes[i]
		if index := arrayIndex(n.key); n.live() && index > 0 && index <= items {
			array[index-1] = n.value
		} else if n.live() {
			*h.insert(n.key, n.hash) = n.value
		}
		r.Poll()
	}
	layout.TableOf(t).Array = array
	attach(t, h)
	Release(r.main, dropped) // a decoder grows one table many times
}

// newArray makes an array part of n slots that starts like old.
func newArray(r *Runtime, n int, old []lua.LValue) []lua.LValue {
	if n > len(old) && n <= cap(old) {
		array := old[:n]
		fillNil(r, array[len(old):])
		return array
	}
	capacity := n
	if grows := n == max(2*len(old), 1); grows && n <= 128 {
		// A short list that is being appended to gets its next size in advance.
		capacity = max(2*n, 4)
	}
	array := r.spares.arrays.allocate(r, capacity, valueSize)[:n]
	fillNil(r, array[copyPolling(r, array, old):])
	return array
}

func fillNil(r *Runtime, values []lua.LValue) {
	for none := lua.LNil; len(values) > 0; r.Poll() {
		stretch := values[:min(len(values), pollEvery)]
		for i := range stretch {
			stretch[i] = none
		}
		values = values[len(stretch):]
	}
}

package luart

import (
	"iter"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// A table has an array part for the keys 1 to n, which may contain nils, and a
// hash part for all other keys. Both are sized and filled by the rules of Lua
// 5.1, because scripts can see those rules in the order of pairs and in the
// length of a table with holes. gopher-lua's own tables give every integer key
// up to 2^26 an array slot and never forget a removed key.

// NewTable makes a table with slots for the keys 1 to items and room for
// fields other keys. Lua's lua_newtable is NewTable(l, 0, 0); give the same
// sizes as Redis does wherever pairs should have the same order.
func NewTable(l *lua.LState, items, fields int) *lua.LTable {
	r := Of(l)
	r.Reserve(tableSize)
	t := allocateTable(r, items)
	t.Metatable = lua.LNil
	if fields > 0 {
		attach(t, newHashPart(r, fields))
	}
	return t
}

// allocateTable gives a short array part the same allocation as its table.
func allocateTable(r *Runtime, items int) *lua.LTable {
	type small struct {
		lua.LTable
		items [2]lua.LValue
	}
	if items <= spareItems {
		if spare := r.spares.tables.lend(r.spares.lending); spare != nil {
			for i := range items {
				spare.items[i] = lua.LNil
			}
			layout.TableOf(&spare.LTable).Array = spare.items[:items]
			return &spare.LTable
		}
	}
	if items == 0 {
		return new(lua.LTable)
	}
	if items > len(small{}.items) {
		t := new(lua.LTable)
		layout.TableOf(t).Array = newArray(r, items, nil)
		return t
	}
	s := &small{items: [2]lua.LValue{lua.LNil, lua.LNil}}
	layout.TableOf(&s.LTable).Array = s.items[:items]
	return &s.LTable
}

// Items is t's array part: the values of the keys from 1 on, some perhaps nil.
// It is good until a new key is set. Writing to it skips the read-only check.
func Items(t *lua.LTable) []lua.LValue { return layout.TableOf(t).Array }

// Get is t[key], without metamethods.
func Get(t *lua.LTable, key lua.LValue) lua.LValue {
	if slot := itemSlot(t, key); slot != nil {
		return *slot
	}
	return hashOf(t).find(key).valueOrNil()
}

// GetInt is t[i], without metamethods.
func GetInt(t *lua.LTable, i int) lua.LValue {
	if array := Items(t); uint(i-1) < uint(len(array)) {
		return array[i-1]
	}
	return getNumber(t, float64(i))
}

func getNumber(t *lua.LTable, key float64) lua.LValue {
	return hashOf(t).findNumber(key).valueOrNil()
}

// GetString is t[key], without metamethods.
func GetString(t *lua.LTable, key string) lua.LValue {
	h := hashOf(t)
	if h == nil {
		return lua.LNil
	}
	return h.findString(key, HashString(key)).valueOrNil()
}

// stamp identifies t's hash part. It is nil if there is none.
func stamp(t *lua.LTable) *lua.LValue {
	if keys := layout.TableOf(t).Keys; len(keys) > 0 {
		return &keys[0]
	}
	return nil
}

// Set is t[key] = value, without metamethods. It raises Lua's errors for a
// read-only table and for a nil or NaN key.
func Set(l *lua.LState, t *lua.LTable, key, value lua.LValue) {
	if slot := itemSlot(t, key); slot != nil && !HasHashPart(t) {
		*slot = value
		return
	}
	*writableSlot(l, t, key) = value
}

// SetInt is Set for an integer key.
func SetInt(l *lua.LState, t *lua.LTable, i int, value lua.LValue) {
	if array := Items(t); uint(i-1) < uint(len(array)) && !IsReadOnly(t) {
		array[i-1] = value
		return
	}
	Set(l, t, Number(l, float64(i)), value)
}

// SetString is Set for a string key. With a constant key, Set(l, t,
// lua.LString("key"), v) saves an allocation.
func SetString(l *lua.LState, t *lua.LTable, key string, value lua.LValue) {
	Set(l, t, lua.LString(key), value)
}

// Slot is the place of key's value, for the server's own changes to a table
// that may be read-only. It is good until a new key is set.
func Slot(l *lua.LState, t *lua.LTable, key lua.LValue) *lua.LValue { return slotFor(l, t, key) }

// writableSlot finds or makes the place of key's value.
func writableSlot(l *lua.LState, t *lua.LTable, key lua.LValue) *lua.LValue {
	CheckWritable(l, t)
	return slotFor(l, t, key)
}

func slotFor(l *lua.LState, t *lua.LTable, key lua.LValue) *lua.LValue {
	if slot := itemSlot(t, key); slot != nil {
		return slot
	}
	return hashedSlot(l, t, key, hashValue(key))
}

// hashedSlot is slotFor for a key that has no place in the array part yet.
func hashedSlot(l *lua.LState, t *lua.LTable, key lua.LValue, hash uint32) *lua.LValue {
	if n := hashOf(t).findHashed(key, hash); n != nil {
		return &n.value
	}
	if IsNil(key) {
		Fail(l, "table index is nil")
	}
	if n, ok := key.(lua.LNumber); ok && math.IsNaN(float64(n)) {
		Fail(l, "table index is NaN")
	}
	for {
		if slot := hashOf(t).insert(key, hash); slot != nil {
			return slot
		}
		rehash(Of(l), t, key)
		if slot := itemSlot(t, key); slot != nil {
			return slot
		}
	}
}

// itemSlot is key's place in the array part, or nil.
func itemSlot(t *lua.LTable, key lua.LValue) *lua.LValue {
	if isNumber(key) {
		if array, i := Items(t), int(float(key)); uint(i-1) < uint(len(array)) && float64(i) == float(key) {
			return &array[i-1]
		}
	}
	return nil
}

// arrayIndex is key as an integer, or 0 if it isn't one.
func arrayIndex(key lua.LValue) int {
	if n, ok := key.(lua.LNumber); ok {
		if i := int(n); lua.LNumber(i) == n {
			return i
		}
	}
	return 0
}

// Len is #t: an index whose value isn't nil while the next one's is.
func Len(t *lua.LTable) int {
	array := Items(t)
	present, absent := 0, len(array)
	if absent > 0 && IsNil(array[absent-1]) {
		for absent-present > 1 {
			if middle := int(uint(present+absent) / 2); IsNil(array[middle-1]) {
				absent = middle
			} else {
				present = middle
			}
		}
		return present
	}
	if !HasHashPart(t) {
		return len(array)
	}
	for present, absent = len(array), len(array)+1; !IsNil(GetInt(t, absent)); {
		if present = absent; absent > math.MaxInt32/2 {
			return firstBorder(t)
		}
		absent *= 2
	}
	for absent-present > 1 {
		if middle := present + (absent-present)/2; IsNil(GetInt(t, middle)) {
			absent = middle
		} else {
			present = middle
		}
	}
	return present
}

// firstBorder serves tables whose keys are laid out to make the doubling overflow.
func firstBorder(t *lua.LTable) int {
	n := 0
	for !IsNil(GetInt(t, n+1)) {
		n++
	}
	return n
}

// Entry gives the first entry at or after a position in t, and the position
// after it. Positions start at 0. At the end, key is Lua's nil.
func Entry(l *lua.LState, t *lua.LTable, position int) (key, value lua.LValue, next int) {
	array, nodes := Items(t), nodesOf(t)
	if position = occupied(t, position); position < len(array) {
		return Number(l, float64(position+1)), array[position], position + 1
	}
	if i := position - len(array); i < len(nodes) {
		return nodes[i].key, nodes[i].value, position + 1
	}
	return lua.LNil, lua.LNil, position
}

// occupied is the first position from the given one on that has an entry, or one past all.
func occupied(t *lua.LTable, position int) int {
	array, nodes := Items(t), nodesOf(t)
	for position < len(array) && IsNil(array[position]) {
		position++
	}
	for i := position - len(array); uint(i) < uint(len(nodes)) && !nodes[i].live(); i++ {
		position++
	}
	return position
}

// Next is Lua's next: the entry after key, or two nils at the end.
func Next(l *lua.LState, t *lua.LTable, key lua.LValue) (nextKey, value lua.LValue) {
	position, ok := PositionAfter(t, key)
	if !ok {
		Fail(l, "invalid key to 'next'")
	}
	nextKey, value, _ = Entry(l, t, position)
	return nextKey, value
}

// PositionAfter is where Entry goes on after key, if t has a place for that key.
func PositionAfter(t *lua.LTable, key lua.LValue) (position int, ok bool) {
	if IsNil(key) {
		return 0, true
	}
	items := len(Items(t))
	if i := arrayIndex(key); i > 0 && i <= items {
		return i, true
	}
	h := hashOf(t)
	if n := h.find(key); n != nil {
		return items + h.indexOf(n) + 1, true
	}
	return 0, false
}

// All yields t's entries in the order of pairs, and polls as it goes.
func All(l *lua.LState, t *lua.LTable) iter.Seq2[lua.LValue, lua.LValue] {
	return func(yield func(key, value lua.LValue) bool) {
		for key, value, next := Entry(l, t, 0); !IsNil(key) && yield(key, value); {
			Poll(l)
			mark := Reserved(l)
			key, value, next = Entry(l, t, next)
			ReleaseSince(l, mark) // the box of an index
		}
	}
}

// IsReadOnly reports whether t was frozen.
func IsReadOnly(t *lua.LTable) bool {
	h := hashOf(t)
	return h != nil && h.readOnly
}

// CheckWritable raises Redis's error if t is read-only.
func CheckWritable(l *lua.LState, t *lua.LTable) {
	if IsReadOnly(t) {
		Fail(l, "Attempt to modify a readonly table")
	}
}

// Freeze makes t read-only, along with its metatable and every table in it.
func Freeze(l *lua.LState, t *lua.LTable) {
	if IsReadOnly(t) {
		return
	}
	if hashOf(t) == nil {
		attach(t, newHashPart(Of(l), 1))
	}
	hashOf(t).readOnly = true
	for _, v := range All(l, t) {
		if inner, ok := v.(*lua.LTable); ok {
			Freeze(l, inner)
		}
	}
	if meta := Metatable(l, t); meta != nil {
		Freeze(l, meta)
	}
}

// Recycle makes t a list with items as its array part, whatever it held before. Nothing else may still refer to t.
func Recycle(t *lua.LTable, items []lua.LValue) {
	inside := layout.TableOf(t)
	inside.Metatable, inside.Array, inside.Keys = lua.LNil, items, nil
}

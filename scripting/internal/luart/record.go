package luart

import lua "github.com/yuin/gopher-lua"

// stagedFields is how many of a record's fields are placed before its hash part is allocated.
const stagedFields = 8

// NewRecord makes a table of alternating string keys and values that aren't nil.
// The result is that of setting them one by one, down to the order of pairs, but
// the sizes that a small table grows through on the way stay off the heap.
func NewRecord(l *lua.LState, fields []lua.LValue) *lua.LTable {
	t := NewTable(l, 0, 0)
	if len(fields) == 0 {
		return t
	}
	var space [2*stagedFields - 1]node
	staged := hashPart{nodes: space[:1], free: 1}
	for n := 0; n < stagedFields && len(fields) > 0; n, fields = n+1, fields[2:] {
		key := string(fields[0].(lua.LString))
		hash := HashString(key)
		if existing := staged.findString(key, hash); existing != nil {
			existing.value = fields[1]
			continue
		}
		slot := staged.insert(fields[0], hash)
		if slot == nil {
			size := 2 * len(staged.nodes)
			staged = staged.movedTo(space[size-1:][:size])
			slot = staged.insert(fields[0], hash)
		}
		*slot = fields[1]
	}
	h := newHashPart(Of(l), len(staged.nodes))
	h.free = staged.free
	copy(h.nodes, staged.nodes)
	attach(t, h)
	for ; len(fields) > 0; fields = fields[2:] {
		Poll(l)
		Set(l, t, fields[0], fields[1])
	}
	return t
}

// movedTo puts the entries of a full hash part into unused nodes, in the order that resize does.
func (h *hashPart) movedTo(nodes []node) hashPart {
	moved := hashPart{nodes: nodes, free: int32(len(nodes))}
	for i := len(h.nodes) - 1; i >= 0; i-- {
		*moved.insert(h.nodes[i].key, h.nodes[i].hash) = h.nodes[i].value
	}
	return moved
}

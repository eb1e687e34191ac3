package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// prepareFor puts the counter, limit and step of a numeric for in the cells from slot on.
func (th *thread) prepareFor(slot int) {
	for i, what := range [...]string{"initial value", "limit", "step"} {
		n, ok := ToNumber(th.reg.Array[slot+i])
		if !ok {
			Fail(th.l, "'for' "+what+" must be a number")
		}
		th.putNumber(slot+i, n)
	}
	th.cells[slot] -= th.cells[slot+2]
}

// The registers of a generic for. Any further variables follow.
const (
	forIterator = iota
	forState
	forLastKey
	forKey
	forValue
)

// iterate advances the generic for at slot, and reports whether there is another round.
func (th *thread) iterate(f *frame, slot, variables int) bool {
	for i := range forKey {
		th.put(slot+forKey+i, th.reg.Array[slot+i])
	}
	th.reg.Top = slot + 2*forKey
	Call(th.l, 2, variables)
	th.reg.Top = f.top
	key := th.reg.Array[slot+forKey]
	th.reg.Array[slot+forLastKey] = key
	return !IsNil(key)
}

// builtinStep is iterate for pairs and ipairs, without the cost of a call.
func (r *Runtime) builtinStep(loop []lua.LValue, cells []float64, variables int32) (more, ok bool) {
	t, isTable := loop[forState].(*lua.LTable)
	step, _ := loop[forIterator].(*lua.LFunction)
	if !isTable || step == nil || variables > 2 || !r.canCall() {
		return false, false
	}
	var index int
	switch items, last := Items(t), loop[forLastKey]; step {
	case r.IPairsStep:
		n, isNumber := last.(lua.LNumber)
		if !isNumber || !(n >= 0 && n < 1<<30) {
			return false, false
		}
		index = int(n) + 1
		if loop[forValue] = GetInt(t, index); IsNil(loop[forValue]) {
			return false, true
		}
	case r.PairsStep:
		// The iterator's cell is free, and remembers the last key's node, which saves looking it up.
		nodes, position := nodesOf(t), 0
		if i := int(cells[forIterator]); uint(i) < uint(len(nodes)) && layout.SameBox(nodes[i].key, last) {
			position = len(items) + i + 1
		} else if position, ok = PositionAfter(t, last); !ok {
			return false, false
		}
		if position = occupied(t, position); position < len(items) {
			index, loop[forValue] = position+1, items[position]
			break
		}
		i := position - len(items)
		if i >= len(nodes) {
			return false, true
		}
		cells[forIterator] = float64(i)
		loop[forLastKey], loop[forKey], loop[forValue] = nodes[i].key, nodes[i].key, nodes[i].value
		return true, true
	default:
		return false, false
	}
	setNumber(loop, cells, forLastKey, float64(index))
	setNumber(loop, cells, forKey, float64(index))
	return true, true
}

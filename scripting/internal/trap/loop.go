package trap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// prepareFor starts a numeric for. gopher-lua refuses numeric strings, such as ARGV[1].
func (h *Hook) prepareFor(f *layout.Frame, op *origin.Op) {
	var bounds [3]float64
	for i, what := range [...]string{"initial value", "limit", "step"} {
		n, ok := luart.ToNumber(h.register(f, op.A+int32(i)))
		if !ok {
			luart.Fail(h.l, "'for' "+what+" must be a number")
		}
		bounds[i] = n
	}
	bounds[0] -= bounds[2]
	for i, n := range bounds {
		h.set(f, op.A+int32(i), h.run.Number(n))
	}
	f.Pc += op.Distance()
}

// stepFor advances a numeric for. gopher-lua would box the counter twice.
func (h *Hook) stepFor(f *layout.Frame, op *origin.Op) {
	loop := h.reg.Array[f.LocalBase+int(op.A):][:3]
	limit, step := loop[1].(lua.LNumber), loop[2].(lua.LNumber)
	next := loop[0].(lua.LNumber) + step
	if step > 0 && next <= limit || !(step > 0) && next >= limit {
		loop[0] = h.run.Number(float64(next))
		h.set(f, op.A+3, loop[0])
		f.Pc += op.Distance()
	}
}

// iterate advances a generic for, and reports whether there is another round.
// The registers from A on hold the iterator, its state, the last key and the
// loop's C variables.
func (h *Hook) iterate(f *layout.Frame, op *origin.Op) bool {
	iterator, state, last := h.register(f, op.A), h.register(f, op.A+1), h.register(f, op.A+2)
	key, value, ok := h.builtinStep(iterator, state, last)
	if ok && op.C <= 2 {
		h.set(f, op.A+3, key)
		h.set(f, op.A+4, value)
	} else {
		h.l.SetTop(int(op.A) + 3)
		h.l.Push(iterator)
		h.l.Push(state)
		h.l.Push(last)
		luart.Call(h.l, 2, int(op.C))
		key = h.register(f, op.A+3)
	}
	h.set(f, op.A+2, key)
	return !luart.IsNil(key)
}

// builtinStep does a step of pairs or ipairs without the cost of a call.
func (h *Hook) builtinStep(iterator, state, last lua.LValue) (key, value lua.LValue, ok bool) {
	t, isTable := state.(*lua.LTable)
	switch step, _ := iterator.(*lua.LFunction); {
	case !isTable || step == nil || !h.run.CanCall():
	case step == h.run.IPairsStep:
		if n, isNumber := last.(lua.LNumber); isNumber && n >= 0 && n < 1<<30 {
			i := int(n) + 1
			if value = luart.GetInt(t, i); luart.IsNil(value) {
				return lua.LNil, lua.LNil, true
			}
			return h.run.Number(float64(i)), value, true
		}
	case step == h.run.PairsStep:
		if position, found := luart.PositionAfter(t, last); found {
			key, value, _ = luart.Entry(h.l, t, position)
			return key, value, true
		}
	}
	return nil, nil, false
}

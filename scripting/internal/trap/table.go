package trap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// remembered gives the value that op found in t before, or Go's nil. This is the path
// of every global and of `redis.call`, whose tables are read-only and so never move a key.
func remembered(t *lua.LTable, op *origin.Op) lua.LValue {
	if op.Slot == nil || op.Stamp != luart.Stamp(t) || luart.IsNil(*op.Slot) {
		return nil
	}
	return *op.Slot
}

// field reads the constant key of op from t: one probe, with a hash from compile time.
func (h *Hook) field(t *lua.LTable, op *origin.Op) lua.LValue {
	if v := remembered(t, op); v != nil {
		return v
	}
	key := string(op.Key.(lua.LString))
	if luart.IsReadOnly(t) {
		op.Slot, op.Stamp = luart.Fixed(t, key, op.Hash)
	}
	v := luart.GetHashed(t, key, op.Hash)
	if luart.IsNil(v) && !luart.IsNil(t.Metatable) {
		return luart.Index(h.l, t, op.Key)
	}
	return v
}

// quickIndex is index for the two commonest cases, a library's function and a list's item. It gives Go's nil for any other.
func (h *Hook) quickIndex(f *layout.Frame, op *origin.Op) lua.LValue {
	t, isTable := h.register(f, op.B).(*lua.LTable)
	if !isTable {
		return nil
	}
	if op.Key != nil {
		return remembered(t, op)
	}
	n, _ := h.operand(f, op.C).(lua.LNumber)
	if items, i := luart.Items(t), int(n); uint(i-1) < uint(len(items)) && lua.LNumber(i) == n && !luart.IsNil(items[i-1]) {
		return items[i-1]
	}
	return nil
}

// index reads R(B)[RK(C)]. operand is the object's place among op's names.
func (h *Hook) index(f *layout.Frame, op *origin.Op, operand int) lua.LValue {
	object, key := h.register(f, op.B), op.Key
	t, isTable := object.(*lua.LTable)
	if isTable && key != nil {
		return h.field(t, op)
	}
	if _, isString := object.(lua.LString); isString && key != nil && h.run.StringMethods != nil {
		return h.field(h.run.StringMethods, op)
	}
	if key == nil {
		key = h.operand(f, op.C)
	}
	if isTable && luart.IsNil(t.Metatable) {
		return luart.Get(t, key)
	}
	return luart.IndexNamed(h.l, object, key, op.Name(operand))
}

// store does R(A)[RK(B)] = RK(C).
func (h *Hook) store(f *layout.Frame, op *origin.Op) {
	object, key, value := h.register(f, op.A), h.operand(f, op.B), h.operand(f, op.C)
	if t, ok := object.(*lua.LTable); ok && luart.IsNil(t.Metatable) {
		luart.Set(h.l, t, key, value)
		return
	}
	luart.Assign(h.l, object, key, value, op.Name(0))
}

// storeItems moves a batch of a constructor's items into the table, after the
// C items that it has already.
func (h *Hook) storeItems(f *layout.Frame, op *origin.Op) {
	first := f.LocalBase + int(op.A) + 1
	end := first + int(op.B)
	if op.B == 0 {
		end = h.reg.Top
	}
	t := h.register(f, op.A).(*lua.LTable)
	luart.GrowItems(h.l, t, int(op.C)+end-first)
	copy(luart.Items(t)[op.C:], h.reg.Array[first:end])
}

func (h *Hook) length(op *origin.Op, v lua.LValue) lua.LValue {
	switch v := v.(type) {
	case *lua.LTable:
		return h.run.Number(float64(luart.Len(v)))
	case lua.LString:
		return h.run.Number(float64(len(v)))
	}
	handler := luart.Metamethod(h.l, v, "__len")
	if luart.IsNil(handler) {
		luart.FailOperand(h.l, "get length of", v, op.Name(0))
	}
	return luart.Call1(h.l, handler, v, lua.LNil)
}

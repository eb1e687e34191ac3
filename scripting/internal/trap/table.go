package trap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// field reads the constant key of op from t. This is the path of every global
// and of `redis.call`: one probe, with a hash from compile time.
func (h *Hook) field(t *lua.LTable, op *origin.Op) lua.LValue {
	v := luart.GetHashed(t, string(op.Key.(lua.LString)), op.Hash)
	if luart.IsNil(v) && !luart.IsNil(t.Metatable) {
		return luart.Index(h.l, t, op.Key)
	}
	return v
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

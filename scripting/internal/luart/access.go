package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// indexHash is HashString("__index").
const indexHash = 0x761df46e

// remembered gives the value that op found in t before, or Go's nil. This is the path
// of every global and of `redis.call`, whose tables are read-only and so never move a key.
func remembered(t *lua.LTable, op *origin.Op) lua.LValue {
	if op.Slot == nil || op.Stamp != stamp(t) || IsNil(*op.Slot) {
		return nil
	}
	return *op.Slot
}

// field reads op's constant key from t or the tables that it inherits from, with a hash from
// compile time. It gives Go's nil if that takes a call, or is an error.
func field(t *lua.LTable, op *origin.Op) lua.LValue {
	key := string(op.ConstC.(lua.LString))
	for range maxChain {
		h := hashOf(t)
		if n := h.findString(key, op.Hash); n != nil && !IsNil(n.value) {
			if h.readOnly {
				op.Slot, op.Stamp = &n.value, stamp(t)
			}
			return n.value
		}
		meta, ok := t.Metatable.(*lua.LTable)
		if !ok {
			return lua.LNil
		}
		if t, ok = hashOf(meta).findString("__index", indexHash).valueOrNil().(*lua.LTable); !ok {
			break
		}
	}
	return nil
}

// method is field for the object of a method call.
func (r *Runtime) method(object lua.LValue, op *origin.Op) lua.LValue {
	t, _ := object.(*lua.LTable)
	if _, isString := object.(lua.LString); isString {
		t = r.StringMethods
	}
	if t == nil || op.ConstC == nil {
		return nil
	}
	if v := remembered(t, op); v != nil {
		return v
	}
	return field(t, op)
}

// index reads object[key]. operand is the object's place among op's names.
func (th *thread) index(object, key lua.LValue, op *origin.Op, operand int) lua.LValue {
	if t, ok := object.(*lua.LTable); ok {
		var v lua.LValue
		switch s, isString := key.(lua.LString); {
		case !isString:
			v = Get(t, key)
		case op.ConstC != nil:
			v = field(t, op)
		default:
			v = hashOf(t).findString(string(s), th.runtime.hashes.of(string(s))).valueOrNil()
		}
		if v != nil && (!IsNil(v) || IsNil(t.Metatable)) {
			return v
		}
	}
	return indexNamed(th.l, th.keep(object), th.keep(key), op.Name(operand))
}

// store does object[key] = value, for a value that isn't loose.
func (th *thread) store(object, key, value lua.LValue, op *origin.Op) {
	if t, ok := object.(*lua.LTable); ok && !IsReadOnly(t) {
		var slot *lua.LValue
		switch s, isString := key.(lua.LString); {
		case !isString:
			key = th.keep(key)
			slot = slotFor(th.l, t, key)
		case op.ConstB != nil:
			slot = hashedSlot(th.l, t, key, op.Hash)
		default:
			slot = hashedSlot(th.l, t, key, th.runtime.hashes.of(string(s)))
		}
		if IsNil(t.Metatable) || !IsNil(*slot) {
			*slot = value
			return
		}
	}
	assign(th.l, th.keep(object), th.keep(key), value, op.Name(0))
}

// storeItems moves a batch of a constructor's items into the table, after the
// C items that it has already.
func (th *thread) storeItems(f *frame, op *origin.Op) {
	first := f.LocalBase + int(op.A) + 1
	if op.B != 0 {
		th.reg.Top = first + int(op.B)
	}
	th.keepFrom(first)
	t, items := th.reg.Array[first-1].(*lua.LTable), th.reg.Array[first:th.reg.Top]
	growItems(th.l, t, int(op.C)+len(items))
	copy(Items(t)[op.C:], items)
	clear(items)
	th.reg.Top = f.top
}

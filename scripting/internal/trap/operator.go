package trap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// arithmetic is trapped because gopher-lua loses the sign of a zero, has its
// own % and ^, and reads numeric strings by Go's rules.
func (h *Hook) arithmetic(op *origin.Op, a, b lua.LValue) lua.LValue {
	if x, ok := a.(lua.LNumber); ok {
		if y, ok := b.(lua.LNumber); ok {
			return h.run.Number(luart.Arithmetic(int(op.Code), float64(x), float64(y)))
		}
	}
	return h.coercedArithmetic(op, a, b)
}

func (h *Hook) coercedArithmetic(op *origin.Op, a, b lua.LValue) lua.LValue {
	x, aIsNumber := luart.ToNumber(a)
	y, bIsNumber := luart.ToNumber(b)
	if aIsNumber && bIsNumber {
		return h.run.Number(luart.Arithmetic(int(op.Code), x, y))
	}
	event := [...]string{"__add", "__sub", "__mul", "__div", "__mod", "__pow", "__unm"}[int(op.Code)-lua.OP_ADD]
	handler := h.binaryHandler(event, a, b)
	switch {
	case !luart.IsNil(handler):
	case aIsNumber:
		luart.FailOperand(h.l, "perform arithmetic on", b, op.Name(1))
	default:
		luart.FailOperand(h.l, "perform arithmetic on", a, op.Name(0))
	}
	return luart.Call1(h.l, handler, a, b)
}

func (h *Hook) binaryHandler(event string, a, b lua.LValue) lua.LValue {
	if handler := luart.Metamethod(h.l, a, event); !luart.IsNil(handler) {
		return handler
	}
	return luart.Metamethod(h.l, b, event)
}

func (h *Hook) compare(op *origin.Op, a, b lua.LValue) bool {
	if x, ok := a.(lua.LNumber); ok {
		if y, ok := b.(lua.LNumber); ok {
			return x == y && int(op.Code) != lua.OP_LT || x < y && int(op.Code) != lua.OP_EQ
		}
	}
	switch int(op.Code) {
	case lua.OP_EQ:
		return luart.Equal(h.l, a, b)
	case lua.OP_LT:
		return luart.Less(h.l, a, b)
	}
	return luart.LessOrEqual(h.l, a, b)
}

// concat joins the registers B to C from the right: each stretch of strings
// and numbers at once, anything else by a metamethod.
func (h *Hook) concat(f *layout.Frame, op *origin.Op) lua.LValue {
	for last := op.C; last > op.B; {
		first := last
		for isText(h.register(f, last)) && first > op.B && isText(h.register(f, first-1)) {
			first--
		}
		if first == last {
			first--
			h.set(f, first, h.concatByHandler(op, int(first-op.B), h.register(f, first), h.register(f, last)))
		} else {
			h.set(f, first, h.join(h.reg.Array[f.LocalBase+int(first):f.LocalBase+int(last)+1]))
		}
		last = first
	}
	// The operands are temporaries. Left in place they would count as live memory.
	result := h.register(f, op.B)
	for i := op.B; i <= op.C; i++ {
		h.reg.Array[f.LocalBase+int(i)] = lua.LNil
	}
	return result
}

func isText(v lua.LValue) bool {
	switch v.(type) {
	case lua.LString, lua.LNumber:
		return true
	}
	return false
}

// concatByHandler joins a, which is op's i-th operand, and b.
func (h *Hook) concatByHandler(op *origin.Op, i int, a, b lua.LValue) lua.LValue {
	handler := h.binaryHandler("__concat", a, b)
	switch {
	case !luart.IsNil(handler):
	case isText(a):
		luart.FailOperand(h.l, "concatenate", b, op.Name(i+1))
	default:
		luart.FailOperand(h.l, "concatenate", a, op.Name(i))
	}
	return luart.Call1(h.l, handler, a, b)
}

func (h *Hook) join(parts []lua.LValue) lua.LValue {
	size := 0
	for _, part := range parts {
		if s, ok := part.(lua.LString); ok {
			size += len(s)
		} else {
			size += luart.MaxNumberText
		}
	}
	var space [256]byte
	if size <= len(space) {
		text := space[:0]
		for _, part := range parts {
			if s, ok := part.(lua.LString); ok {
				text = append(text, s...)
			} else {
				text = luart.AppendNumber(text, float64(part.(lua.LNumber)))
			}
		}
		return luart.String(h.l, text)
	}
	buffer := luart.NewBuffer(h.l)
	buffer.Grow(size)
	for _, part := range parts {
		buffer.AddValue(part)
	}
	return buffer.Value()
}

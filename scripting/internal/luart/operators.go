package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// arithmetic puts the result of op in slot.
func (th *thread) arithmetic(slot int, op *origin.Op, a, b lua.LValue) {
	x, aIsNumber := ToNumber(a)
	y, bIsNumber := ToNumber(b)
	if aIsNumber && bIsNumber {
		th.putNumber(slot, Arithmetic(int(op.Code), x, y))
		return
	}
	event := [...]string{"__add", "__sub", "__mul", "__div", "__mod", "__pow", "__unm"}[int(op.Code)-lua.OP_ADD]
	handler := th.binaryHandler(event, a, b)
	switch {
	case !IsNil(handler):
	case aIsNumber:
		FailOperand(th.l, "perform arithmetic on", b, op.Name(1))
	default:
		FailOperand(th.l, "perform arithmetic on", a, op.Name(0))
	}
	th.put(slot, Call1(th.l, handler, th.keep(a), th.keep(b)))
}

// length puts #v in slot, for a value that is no table.
func (th *thread) length(slot int, op *origin.Op, v lua.LValue) {
	if s, ok := v.(lua.LString); ok {
		th.putNumber(slot, float64(len(s)))
		return
	}
	handler := Metamethod(th.l, v, "__len")
	if IsNil(handler) {
		FailOperand(th.l, "get length of", v, op.Name(0))
	}
	th.put(slot, Call1(th.l, handler, v, lua.LNil))
}

func (th *thread) binaryHandler(event string, a, b lua.LValue) lua.LValue {
	if handler := Metamethod(th.l, a, event); !IsNil(handler) {
		return handler
	}
	return Metamethod(th.l, b, event)
}

// compare needn't keep its operands: no metamethod compares a number.
func (th *thread) compare(op *origin.Op, a, b lua.LValue) bool {
	switch int(op.Code) {
	case lua.OP_EQ:
		return equal(th.l, a, b)
	case lua.OP_LT:
		return Less(th.l, a, b)
	}
	return lessOrEqual(th.l, a, b)
}

// concat joins the registers B to C from the right: each stretch of strings
// and numbers at once, anything else by a metamethod.
func (th *thread) concat(base int, op *origin.Op) lua.LValue {
	operands := func() []lua.LValue { return th.reg.Array[base+int(op.B) : base+int(op.C)+1] }
	for last := int(op.C - op.B); last > 0; {
		parts, first := operands(), last
		for isText(parts[last]) && first > 0 && isText(parts[first-1]) {
			first--
		}
		if first == last {
			first--
			joined := th.concatByHandler(op, first, parts[first], parts[last])
			operands()[first] = joined
		} else {
			parts[first] = th.join(parts[first : last+1])
		}
		last = first
	}
	// The operands are temporaries. Left in place they would count as live memory.
	parts := operands()
	result := parts[0]
	for i := range parts {
		parts[i] = lua.LNil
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
func (th *thread) concatByHandler(op *origin.Op, i int, a, b lua.LValue) lua.LValue {
	handler := th.binaryHandler("__concat", a, b)
	switch {
	case !IsNil(handler):
	case isText(a):
		FailOperand(th.l, "concatenate", b, op.Name(i+1))
	default:
		FailOperand(th.l, "concatenate", a, op.Name(i))
	}
	return Call1(th.l, handler, th.keep(a), th.keep(b))
}

func (th *thread) join(parts []lua.LValue) lua.LValue {
	size := 0
	for _, part := range parts {
		if s, ok := part.(lua.LString); ok {
			size += len(s)
		} else {
			size += MaxNumberText
		}
	}
	var space [256]byte
	if size <= len(space) {
		text := space[:0]
		for _, part := range parts {
			if s, ok := part.(lua.LString); ok {
				text = append(text, s...)
			} else {
				text = AppendNumber(text, float64(part.(lua.LNumber)))
			}
		}
		return String(th.l, text)
	}
	buffer := NewBuffer(th.l)
	buffer.Grow(size)
	for _, part := range parts {
		buffer.AddValue(part)
	}
	return buffer.Value()
}

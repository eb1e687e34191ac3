// Package trap is the runtime's instruction hook. gopher-lua asks a state's
// context whether it is done before every instruction; the Hook is that
// context, and uses the moment for three things.
//
// It polls the run's budget. It checks a call before gopher-lua makes it. And
// it carries out the instructions for which gopher-lua has other results than
// Lua 5.1 (table access, arithmetic, `..`, `#`, metamethods), which the linker
// has replaced with a Marker that gopher-lua ignores.
//
// Like gopher-lua's own instructions, a trap keeps the top of the value stack
// above every register that it writes.
package trap

import (
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// Marker is the opcode that stands in for a trapped instruction.
const Marker = lua.OP_NOP

// Takes reports whether an instruction must be trapped.
func Takes(op *origin.Op) bool {
	switch int(op.Code) {
	case lua.OP_GETGLOBAL, lua.OP_GETTABLE, lua.OP_GETTABLEKS, lua.OP_SELF,
		lua.OP_SETGLOBAL, lua.OP_SETTABLE, lua.OP_SETTABLEKS, lua.OP_NEWTABLE, lua.OP_SETLIST,
		lua.OP_ADD, lua.OP_SUB, lua.OP_MUL, lua.OP_DIV, lua.OP_MOD, lua.OP_POW, lua.OP_UNM,
		lua.OP_LEN, lua.OP_CONCAT, lua.OP_LT, lua.OP_LE, lua.OP_FORPREP, lua.OP_FORLOOP, lua.OP_TFORLOOP:
		return true
	case lua.OP_EQ:
		// With a constant on one side no metamethod applies, and gopher-lua is right.
		return op.B < origin.FirstConstant && op.C < origin.FirstConstant
	}
	return false
}

// Continues reports whether the hook, having just carried out the instruction
// before op, goes on with op. Loading an argument, a test or calling a library
// function is too small a job to be worth a return to gopher-lua between two traps.
func Continues(op *origin.Op) bool {
	switch int(op.Code) {
	case lua.OP_MOVE, lua.OP_MOVEN, lua.OP_LOADK, lua.OP_CALL, lua.OP_TEST, lua.OP_TESTSET, lua.OP_JMP:
		return true
	}
	return Takes(op)
}

// A Hook is the context.Context of one state.
type Hook struct {
	l     *lua.LState
	state *layout.State
	reg   *layout.Registers
	run   *luart.Runtime
}

// NewHook makes the hook for l, to be installed with SetContext.
func NewHook(l *lua.LState) Hook {
	state := layout.StateOf(l)
	return Hook{l: l, state: state, reg: state.Reg, run: luart.Of(l)}
}

// Done runs before each instruction. It never gives a channel: a run ends by a panic.
func (h *Hook) Done() <-chan struct{} {
	h.run.Steps++
	h.run.Poll()
	f := h.state.CurrentFrame
	switch instruction := f.Fn.Proto.Code[f.Pc-1]; origin.Opcode(instruction) {
	case Marker:
		h.execute(f)
	case lua.OP_CALL, lua.OP_TAILCALL:
		luart.PrepareCall(h.l, f.LocalBase+int(origin.Decode(instruction).A))
	case lua.OP_CLOSURE:
		h.run.ReserveClosure(f.Fn.Proto.FunctionPrototypes[luart.RunningOp(f).Wide()])
	}
	return nil
}

// Deadline implements context.Context.
func (*Hook) Deadline() (time.Time, bool) { return time.Time{}, false }

// Err implements context.Context.
func (*Hook) Err() error { return nil }

// Value implements context.Context.
func (*Hook) Value(any) any { return nil }

// execute carries out the trapped instruction that f is at, and those that
// directly follow it, which saves each a trip through gopher-lua's loop.
func (h *Hook) execute(f *layout.Frame) {
	ops := origin.Of(f.Fn.Proto).Ops
	for op := &ops[f.Pc-1]; ; {
		switch int(op.Code) {
		case lua.OP_MOVE, lua.OP_MOVEN:
			h.set(f, op.A, h.register(f, op.B))
		case lua.OP_LOADK:
			h.set(f, op.A, f.Fn.Proto.Constants[op.Wide()])
		case lua.OP_CALL:
			if !h.callLibrary(f, op) {
				f.Pc--
				return
			}
		case lua.OP_GETGLOBAL:
			v := remembered(f.Fn.Env, op)
			if v == nil {
				v = h.field(f.Fn.Env, op)
			}
			h.set(f, op.A, v)
		case lua.OP_GETTABLE, lua.OP_GETTABLEKS:
			v := h.quickIndex(f, op)
			if v == nil {
				v = h.index(f, op, 0)
			}
			h.set(f, op.A, v)
		case lua.OP_SELF:
			object, method := h.register(f, op.B), h.index(f, op, 1)
			h.set(f, op.A+1, object)
			h.set(f, op.A, method)
		case lua.OP_SETGLOBAL:
			luart.Assign(h.l, f.Fn.Env, op.Key, h.register(f, op.A), origin.Name{})
		case lua.OP_SETTABLE, lua.OP_SETTABLEKS:
			h.store(f, op)
		case lua.OP_NEWTABLE:
			h.set(f, op.A, luart.NewTable(h.l, int(op.B), int(op.C)))
		case lua.OP_SETLIST:
			h.storeItems(f, op)
		case lua.OP_ADD, lua.OP_SUB, lua.OP_MUL, lua.OP_DIV, lua.OP_MOD, lua.OP_POW:
			h.set(f, op.A, h.arithmetic(op, h.operand(f, op.B), h.operand(f, op.C)))
		case lua.OP_UNM:
			h.set(f, op.A, h.arithmetic(op, h.register(f, op.B), h.register(f, op.B)))
		case lua.OP_LEN:
			h.set(f, op.A, h.length(op, h.register(f, op.B)))
		case lua.OP_CONCAT:
			h.set(f, op.A, h.concat(f, op))
		case lua.OP_EQ, lua.OP_LT, lua.OP_LE:
			branch(f, ops, h.compare(op, h.operand(f, op.B), h.operand(f, op.C)) == (op.A != 0))
		case lua.OP_TEST:
			branch(f, ops, luart.Truthy(h.register(f, op.A)) == (op.C != 0))
		case lua.OP_TESTSET:
			v := h.register(f, op.B)
			taken := luart.Truthy(v) == (op.C != 0)
			if taken {
				h.set(f, op.A, v)
			}
			branch(f, ops, taken)
		case lua.OP_JMP:
			f.Pc += op.Distance()
		case lua.OP_FORPREP:
			h.prepareFor(f, op)
		case lua.OP_FORLOOP:
			h.stepFor(f, op)
		case lua.OP_TFORLOOP:
			branch(f, ops, h.iterate(f, op))
		}
		if op = &ops[f.Pc]; !op.Continues {
			return
		}
		f.Pc++
		h.run.Steps++
		h.run.Poll()
	}
}

// branch takes or skips the jump that follows a test.
func branch(f *layout.Frame, ops []origin.Op, taken bool) {
	if taken {
		f.Pc += ops[f.Pc].Distance()
	}
	f.Pc++
}

func (h *Hook) register(f *layout.Frame, i int32) lua.LValue { return h.reg.Array[f.LocalBase+int(i)] }

// operand is a register or a constant.
func (h *Hook) operand(f *layout.Frame, i int32) lua.LValue {
	if i >= origin.FirstConstant {
		return f.Fn.Proto.Constants[i-origin.FirstConstant]
	}
	return h.register(f, i)
}

// set needs no check of the stack's size: gopher-lua makes room for all of a
// function's registers when it is called.
func (h *Hook) set(f *layout.Frame, register int32, v lua.LValue) {
	reg, i := h.reg, f.LocalBase+int(register)
	reg.Array[i] = v
	reg.Top = max(reg.Top, i+1)
}

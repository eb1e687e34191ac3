package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// A frame is a call in progress. The function is in the slot Base, where its results will go, and its
// registers start at LocalBase. Just below them are the NArgs values of `...`.
//
// While a Lua function runs, the top of the stack is its frame's top. The exception is a list of values
// of any length, from a call or `...`, whose end it marks until the next instruction takes the list.
type frame struct {
	layout.Frame
	ops []origin.Op
	top int // 0 for a Go function
	// caller is nil if Go has made the call.
	caller *frame
}

// frameAt is the frame for a call on top of i others. Frames are used again and again.
func (th *thread) frameAt(i int) *frame {
	if i >= min(len(th.frames), maxFrames) {
		th.addFrame(i)
	}
	return th.frames[i]
}

// height is the number of calls in progress.
func (th *thread) height() int {
	if f := th.state.CurrentFrame; f != nil {
		return f.Idx + 1
	}
	return 0
}

func (th *thread) addFrame(i int) {
	if i >= maxFrames && !th.runtime.handling || i >= maxHandlerFrames {
		Fail(th.l, "stack overflow")
	}
	if i == len(th.frames) {
		th.runtime.Settle()
		th.runtime.Reserve(frameSize)
		th.frames = append(th.frames, &frame{Frame: layout.Frame{Idx: i, Parent: th.state.CurrentFrame}})
	}
}

// call makes op's call from f, and gives the frame to go on in, or nil after a yield.
func (th *thread) call(f *frame, op *origin.Op, value lua.LValue) *frame {
	th.runtime.Poll()
	slot, wanted, isTail := f.LocalBase+int(op.A), int(op.C)-1, int(op.Code) == lua.OP_TAILCALL
	if op.B != 0 {
		th.reg.Top = slot + int(op.B)
	}
	callee, ok := value.(*lua.LFunction)
	if !ok {
		callee = th.insertCallHandler(slot)
	}
	if isTail && !callee.IsG {
		th.closeUpvalues(f.LocalBase)
		th.moveDown(f, slot, th.reg.Top-slot, th.reg.Top-slot)
		f.TailCall++
		th.begin(f, callee)
		return f
	}
	if isTail && f.NRet == 0 {
		wanted = 0 // the return that follows would drop them
	}
	next := th.frameAt(f.Idx + 1)
	next.caller, next.Base, next.NRet, next.TailCall = f, slot, wanted, 0
	if !callee.IsG {
		th.begin(next, callee)
		return next
	}
	if th.callGo(next, callee) {
		return f
	}
	return nil
}

// callFromGo calls the function in slot with the values above it, and returns when that does or yields.
func (th *thread) callFromGo(callee *lua.LFunction, slot, wanted int) {
	f := th.frameAt(th.height())
	f.caller, f.Base, f.NRet, f.TailCall = nil, slot, wanted, 0
	if callee.IsG {
		GrowRegisters(th.l, slot+wanted)
		th.callGo(f, callee)
		return
	}
	th.begin(f, callee)
	th.interpret(f)
}

// insertCallHandler puts the __call of the value in slot in front of it, or raises Lua's error.
func (th *thread) insertCallHandler(slot int) *lua.LFunction {
	v := th.reg.Array[slot]
	handler, ok := Metamethod(th.l, v, "__call").(*lua.LFunction)
	if !ok {
		var name origin.Name
		if f := th.state.CurrentFrame; f != nil && !f.Fn.IsG {
			if op := RunningOp(f); int(op.Code) == lua.OP_CALL || int(op.Code) == lua.OP_TAILCALL {
				name = op.Name(0)
			}
		}
		FailOperand(th.l, "call", v, name)
	}
	th.keepFrom(slot)
	GrowRegisters(th.l, th.reg.Top+1)
	th.reg.Top++
	copy(th.reg.Array[slot+1:th.reg.Top], th.reg.Array[slot:])
	th.reg.Array[slot] = handler
	return handler
}

// callGo runs a Go function that is in f's Base, with its arguments above it. It reports false
// if that yields, and so keeps its frame.
func (th *thread) callGo(f *frame, callee *lua.LFunction) (returned bool) {
	th.keepFrom(f.Base + 1)
	f.Fn, f.LocalBase, f.top = callee, f.Base+1, 0
	th.state.CurrentFrame = &f.Frame
	th.runtime.Settle()
	results := callee.GFunction(th.l)
	if results < 0 {
		return false
	}
	th.leave(f, th.reg.Top-results, results)
	return true
}

// begin lays out the registers of a Lua function that is in f's Base, with its arguments above it.
func (th *thread) begin(f *frame, callee *lua.LFunction) {
	p, reg := callee.Proto, th.reg
	ops := origin.Of(p).Ops() // first, as it may fill in p
	if need := reg.Top + int(p.NumUsedRegisters) + registerSlack; need > len(th.cells) {
		th.growCells(need)
	}
	base := f.Base + 1
	filled := min(reg.Top, base+int(p.NumParameters))
	if p.IsVarArg != 0 {
		base, filled = reg.Top, th.beginVarargs(f, p)
	}
	top := base + int(p.NumUsedRegisters)
	rest, none := reg.Array[filled:max(top, reg.Top)], lua.LNil
	for i := range rest {
		rest[i] = none
	}
	f.Fn, f.ops, f.Pc, f.LocalBase, f.top = callee, ops, 0, base, top
	reg.Top, th.state.CurrentFrame = top, &f.Frame
}

// beginVarargs moves the parameters above the other arguments, adds the table `arg` if the
// function uses it, and gives the slot after them.
func (th *thread) beginVarargs(f *frame, p *lua.FunctionProto) int {
	first, base, params := f.Base+1, th.reg.Top, int(p.NumParameters)
	f.NArgs = max(base-first-params, 0)
	arg := lua.LNil
	if p.IsVarArg&lua.VarArgNeedsArg != 0 {
		th.keepFrom(first)
		th.runtime.Settle()
		t := NewTable(th.l, f.NArgs, 1)
		copy(Items(t), th.reg.Array[base-f.NArgs:base])
		Set(th.l, t, lua.LString("n"), th.runtime.Number(float64(f.NArgs)))
		arg = t
	}
	stack := th.reg.Array
	for i := range params {
		if stack[base+i] = lua.LNil; first+i < base {
			th.put(base+i, stack[first+i])
			stack[first+i] = nil
		}
	}
	stack[base+params] = arg
	return base + params + 1
}

// loadVarargs copies `...` to slot, cut or padded to the number wanted.
func (th *thread) loadVarargs(f *frame, slot, wanted int) {
	if wanted == lua.MultRet {
		if wanted = f.NArgs; slot+wanted > len(th.cells) {
			th.growCells(slot + wanted)
		}
		th.reg.Top = slot + wanted
	}
	for i := range wanted {
		if th.reg.Array[slot+i] = lua.LNil; i < f.NArgs {
			th.put(slot+i, th.reg.Array[f.LocalBase-f.NArgs+i])
		}
	}
}

// leave ends f's call, with the n values from first on as its results.
func (th *thread) leave(f *frame, first, n int) {
	th.state.CurrentFrame = f.Parent
	if f.NRet == lua.MultRet {
		th.moveDown(f, first, n, n)
	} else if th.moveDown(f, first, n, f.NRet); f.caller != nil {
		th.reg.Top = f.caller.top
	}
}

// moveDown moves n values from first to f's Base, cut or padded to the number wanted, and clears the rest of f.
func (th *thread) moveDown(f *frame, first, n, wanted int) {
	stack, base := th.reg.Array, f.Base
	for i := range wanted {
		if i >= n {
			stack[base+i] = lua.LNil
		} else if v := stack[first+i]; th.isLoose(v) {
			th.putNumber(base+i, float(v))
		} else {
			stack[base+i] = v
		}
	}
	for i := max(th.reg.Top, f.top) - 1; i >= base+wanted; i-- { // for so few, quicker than clear
		stack[i] = nil
	}
	th.reg.Top = base + wanted
}

package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// Call calls the value below the top nargs values with them, and leaves nret
// results (or all, for lua.MultRet) in their place.
func Call(l *lua.LState, nargs, nret int) {
	s := layout.StateOf(l)
	PrepareCall(l, s.Reg.Top-nargs-1)
	r := Of(l)
	pending := r.enter()
	// An error handler gets past the first limit, and so does a coroutine that starts right on it.
	if r.depth == maxGoDepth {
		Fail(l, "C stack overflow")
	} else if r.depth >= maxHandlerDepth {
		Throw(handlerFailed)
	}
	l.Call(nargs, nret)
	r.leave(pending)
}

// Call1 calls f with args and gives its first result.
func Call1(l *lua.LState, f lua.LValue, args ...lua.LValue) lua.LValue {
	l.Push(f)
	for _, arg := range args {
		l.Push(arg)
	}
	Call(l, len(args), 1)
	reg := layout.StateOf(l).Reg
	reg.Top--
	result := reg.Array[reg.Top]
	reg.Array[reg.Top] = nil
	return result
}

// enter records a call from Go into Lua, and returns what leave needs.
func (r *Runtime) enter() (pending int64) {
	r.depth++
	r.Poll()
	a := r.settled()
	pending, a.pending = a.pending, 0
	a.held += pending
	return pending
}

func (r *Runtime) leave(pending int64) {
	r.depth--
	a := &r.memory
	a.held -= pending
	a.pending, a.pendingAt = pending, r.Steps
}

func isFunction(v lua.LValue) bool {
	_, ok := v.(*lua.LFunction)
	return ok
}

// PrepareCall comes before gopher-lua calls the value in a register. It raises
// Lua's error if that can't be called, and accounts for what the call allocates.
func PrepareCall(l *lua.LState, register int) {
	s := layout.StateOf(l)
	callee := s.Reg.Array[register]
	function, ok := callee.(*lua.LFunction)
	if !ok {
		function = callHandler(l, callee)
	}
	if p := function.Proto; p != nil {
		need := int(p.NumUsedRegisters) + registerSlack
		if args := s.Reg.Top - register; p.IsVarArg != 0 {
			need += args + int(p.NumParameters) // `...` makes a second copy
			if p.IsVarArg&lua.VarArgNeedsArg != 0 {
				Reserve(l, argTableSize+args*valueSize)
			}
		}
		GrowRegisters(l, s.Reg.Top+need)
	}
	if f := s.CurrentFrame; f != nil && f.Idx%layout.FramesPerSegment == layout.FramesPerSegment-1 {
		addSegment(l, f.Idx+1)
	}
}

// callHandler finds v's __call, and puts it where gopher-lua will look for it.
func callHandler(l *lua.LState, v lua.LValue) *lua.LFunction {
	handler, ok := Metamethod(l, v, "__call").(*lua.LFunction)
	if !ok {
		var name origin.Name
		if f := layout.StateOf(l).CurrentFrame; f != nil && !f.Fn.IsG {
			if op := RunningOp(f); int(op.Code) == lua.OP_CALL || int(op.Code) == lua.OP_TAILCALL {
				name = op.Name(0)
			}
		}
		FailOperand(l, "call", v, name)
	}
	meta := layout.TableOf(Metatable(l, v))
	if meta.StrDict == nil {
		Reserve(l, mapSize)
		meta.StrDict = make(map[string]lua.LValue, 1)
	}
	meta.StrDict["__call"] = handler
	return handler
}

// Catch runs body, which works on l or on coroutines, and gives the Lua error
// that ended it, if any. The frames that raised it are still in place, for the
// caller to look at and Unwind.
func Catch(l *lua.LState, body func()) (thrown *Thrown) {
	r := Of(l)
	depth, held, handling := r.depth, r.memory.held, r.handling
	defer func() {
		switch p := recover().(type) {
		case nil:
		case *Thrown:
			thrown, p.depth = p, r.depth
			r.depth, r.memory.held, r.handling = depth, held, handling
		default:
			panic(p)
		}
	}()
	body()
	return nil
}

// PCall is Call that catches a Lua error and returns it, with the callee and
// its arguments gone from the stack. A handler that isn't nil may replace the
// error value while the frames that raised it still stand.
func PCall(l *lua.LState, nargs, nret int, handler lua.LValue) *Thrown {
	s := layout.StateOf(l)
	frame, base := s.CurrentFrame, s.Reg.Top-nargs-1
	thrown := Catch(l, func() { Call(l, nargs, nret) })
	if thrown == nil {
		return nil
	}
	if handler != nil {
		thrown.Value = handle(l, handler, thrown)
	}
	Unwind(l, frame, base)
	return thrown
}

const handlerFailed = lua.LString("error in error handling")

// handle runs an error handler as if from where the error was raised. An error
// inside it goes to the handler again, one call deeper.
func handle(l *lua.LState, handler lua.LValue, thrown *Thrown) (result lua.LValue) {
	r := Of(l)
	defer func(depth int, handling bool) { r.depth, r.handling = depth, handling }(r.depth, r.handling)
	r.handling = true
	for tries := maxHandlerDepth - thrown.depth; tries > 0 && isFunction(handler); tries-- {
		r.depth = thrown.depth
		if thrown = Catch(l, func() { result = Call1(l, handler, thrown.Value) }); thrown == nil {
			return result
		}
	}
	return handlerFailed
}

// Start runs a new coroutine, whose stack holds its function and nargs
// arguments, until it yields or returns.
func Start(thread *lua.LState, nargs int) {
	PrepareCall(thread, 0)
	r := Of(thread)
	pending := r.enter()
	thread.Call(nargs, lua.MultRet)
	r.leave(pending)
}

// Continue runs a suspended coroutine until it yields or returns.
func Continue(thread *lua.LState) {
	r := Of(thread)
	pending := r.enter()
	layout.StateOf(thread).MainLoop(thread, nil)
	r.leave(pending)
}

// CanCall reports whether there is depth left for a Call.
func (r *Runtime) CanCall() bool { return r.depth+1 < maxGoDepth }

// CanNest reports whether there is depth left to start or continue a coroutine.
func (r *Runtime) CanNest() bool { return r.depth < maxGoDepth }

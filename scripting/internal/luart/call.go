package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// Call calls the value below the top nargs values with them, and leaves nret
// results (or all, for lua.MultRet) in their place.
func Call(l *lua.LState, nargs, nret int) {
	th := threadOf(l)
	r, slot := th.runtime, th.reg.Top-nargs-1
	pending := r.enter()
	callee, ok := th.reg.Array[slot].(*lua.LFunction)
	if !ok {
		callee = th.insertCallHandler(slot)
	}
	// An error handler gets past the first limit, and so does a coroutine that starts right on it.
	if r.depth == maxGoDepth {
		Fail(l, "C stack overflow")
	} else if r.depth >= maxHandlerDepth {
		Throw(handlerFailed)
	}
	th.callFromGo(callee, slot, nret)
	th.keepFrom(slot)
	r.leave(pending)
}

// Call1 calls f with args and gives its first result.
func Call1(l *lua.LState, f lua.LValue, args ...lua.LValue) lua.LValue {
	reg := layout.StateOf(l).Reg
	GrowRegisters(l, reg.Top+1+len(args))
	reg.Array[reg.Top] = f
	for i, arg := range args {
		reg.Array[reg.Top+1+i] = arg
	}
	reg.Top += 1 + len(args)
	Call(l, len(args), 1)
	reg.Top--
	result := reg.Array[reg.Top]
	reg.Array[reg.Top] = nil
	return result
}

// enter records a call from Go into Lua, and returns what leave needs.
func (r *Runtime) enter() (pending int64) {
	r.depth++
	r.Poll()
	a := &r.memory
	pending, a.pending = a.pending, 0
	a.held += pending
	return pending
}

func (r *Runtime) leave(pending int64) {
	r.depth--
	a := &r.memory
	a.held -= pending
	a.pending = pending
}

func isFunction(v lua.LValue) bool {
	_, ok := v.(*lua.LFunction)
	return ok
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

// Resume runs a coroutine until it yields or returns. It takes the top nargs values of l, and leaves the results
// in their place. A new coroutine has its Lua function on its stack, and one that has returned is Dead.
func Resume(l, coroutine *lua.LState, nargs int) {
	from, th := threadOf(l), threadOf(coroutine)
	pending := th.runtime.enter()
	th.resumedAt = th.runtime.depth
	from.handOver(th, nargs)
	if height := th.height(); height == 0 {
		th.callFromGo(th.reg.Array[0].(*lua.LFunction), 0, lua.MultRet)
	} else {
		yield := th.frames[height-1]
		th.leave(yield, th.reg.Top-nargs, nargs)
		th.interpret(yield.caller)
	}
	if coroutine.Dead = th.height() == 0; coroutine.Dead {
		th.keepFrom(0)
	}
	th.handOver(from, coroutine.GetTop())
	th.runtime.leave(pending)
}

// handOver moves the top n values to another thread.
func (th *thread) handOver(to *thread, n int) {
	GrowRegisters(to.l, to.reg.Top+n)
	values := th.reg.Array[th.reg.Top-n : th.reg.Top]
	for i, v := range values {
		to.reg.Array[to.reg.Top+i], values[i] = v, nil
	}
	th.reg.Top -= n
	to.reg.Top += n
}

// Yield is coroutine.yield. It suspends l, with its arguments as the results of Resume.
func Yield(l *lua.LState) int {
	if th := threadOf(l); th.resumedAt != th.runtime.depth {
		Fail(l, "attempt to yield across metamethod/C-call boundary")
	}
	return -1
}

// canCall reports whether there is depth left for a Call.
func (r *Runtime) canCall() bool { return r.depth+1 < maxGoDepth }

// CanNest reports whether there is depth left to start or continue a coroutine.
func (r *Runtime) CanNest() bool { return r.depth < maxGoDepth }

// Package corolib is Lua 5.1's coroutine library on gopher-lua's threads.
//
// A coroutine runs on the goroutine of whoever resumes it, under the same hook
// and budget, so an abandoned one is plain garbage.
package corolib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/trap"
)

// New makes the library's table.
func New(l *lua.LState) *lua.LTable {
	library := luart.NewLibrary(l, []luart.Func{
		{Name: "create", Run: create},
		{Name: "resume", Run: resume},
		{Name: "running", Run: running},
		{Name: "status", Run: status},
		{Name: "wrap", Run: wrap},
		{Name: "yield", Run: yield},
	})
	luart.Of(l).Yield = luart.GetString(library, "yield").(*lua.LFunction)
	return library
}

// A coroutine is the context of its thread.
type coroutine struct {
	trap.Hook
	started bool
	// depth is the runtime's while the coroutine runs its own code. Any deeper,
	// there is a Go function in between, which can't be suspended.
	depth int
	// wanted is how many results the pending yield has to give, or lua.MultRet.
	wanted int
}

func newThread(l *lua.LState) *lua.LState {
	body, ok := luart.Arg(l, 1).(*lua.LFunction)
	if !ok || body.IsG {
		luart.ArgError(l, 1, "Lua function expected")
	}
	thread := luart.NewThread(l)
	thread.SetContext(&coroutine{Hook: trap.NewHook(thread)})
	layout.StateOf(thread).Wrapped = true // gopher-lua then passes values back without a status
	thread.Push(body)
	return thread
}

func checkThread(l *lua.LState) *lua.LState {
	thread, ok := luart.Arg(l, 1).(*lua.LState)
	if !ok {
		luart.ArgError(l, 1, "coroutine expected")
	}
	return thread
}

func create(l *lua.LState) int { return luart.Return(l, newThread(l)) }

func running(l *lua.LState) int {
	if l == l.G.MainThread {
		return luart.Return(l, lua.LNil)
	}
	return luart.Return(l, l)
}

func status(l *lua.LState) int { return luart.Return(l, luart.String(l, statusOf(l, checkThread(l)))) }

func statusOf(l, thread *lua.LState) string {
	switch {
	case thread == l:
		return "running"
	case thread.Dead:
		return "dead"
	case thread.Parent != nil:
		return "normal"
	}
	return "suspended"
}

func resume(l *lua.LState) int {
	problem := transfer(l, checkThread(l), l.GetTop()-1)
	l.Replace(1, lua.LBool(problem == nil))
	if problem != nil {
		l.SetTop(1)
		l.Push(problem)
	}
	return l.GetTop()
}

func wrap(l *lua.LState) int {
	// As an upvalue, the thread is found when memory is measured.
	return luart.Return(l, l.NewClosure(resumeWrapped, newThread(l)))
}

func resumeWrapped(l *lua.LState) int {
	if problem := transfer(l, l.Get(lua.UpvalueIndex(1)).(*lua.LState), l.GetTop()); problem != nil {
		luart.Throw(luart.AtLevel(l, 1, problem))
	}
	return l.GetTop()
}

// transfer resumes thread with the top n values of l, and replaces them with
// what it yields or returns. If it fails, the error value is the result.
func transfer(l, thread *lua.LState, n int) (problem lua.LValue) {
	if state := statusOf(l, thread); state != "suspended" {
		return lua.LString("cannot resume " + state + " coroutine")
	}
	if n > luart.MaxStack {
		luart.Errorf(l, "too many arguments to resume")
	}
	if !luart.Of(l).CanNest() {
		return lua.LString("C stack overflow")
	}
	co, state := thread.Context().(*coroutine), layout.StateOf(thread)
	if co.started && state.CurrentFrame == nil {
		// Its body was `return coroutine.yield()`, so the arguments are its results.
		thread.Dead = true
		return nil
	}
	luart.GrowRegisters(thread, state.Reg.Top+n)
	l.XMoveTo(thread, n)
	if thrown := co.run(l, thread, n); thrown != nil {
		return thrown.Value
	}
	if l.GetTop() > luart.MaxStack {
		luart.Errorf(l, "too many results to resume")
	}
	return nil
}

func (co *coroutine) run(l, thread *lua.LState, args int) *luart.Thrown {
	thread.Parent, co.depth = l, luart.Of(l).Depth()+1
	defer func() {
		// gopher-lua clears the parent on a yield or a return. Otherwise the body failed.
		if thread.Dead || thread.Parent != nil {
			thread.Dead, thread.Parent = true, nil
			luart.Unwind(thread, nil, 0)
		}
	}()
	return luart.Catch(l, func() {
		if !co.started {
			co.started = true
			luart.Start(thread, args)
			return
		}
		if co.wanted != lua.MultRet {
			thread.SetTop(thread.GetTop() - args + co.wanted)
		}
		luart.Continue(thread)
	})
}

func yield(l *lua.LState) int {
	co, ok := l.Context().(*coroutine)
	if !ok || co.depth != luart.Of(l).Depth() {
		luart.Fail(l, "attempt to yield across metamethod/C-call boundary")
	}
	luart.GrowRegisters(l.Parent, layout.StateOf(l.Parent).Reg.Top+l.GetTop())
	co.wanted = layout.StateOf(l).CurrentFrame.NRet
	return -1 // how a Go function tells gopher-lua to yield its arguments
}

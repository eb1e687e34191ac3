// Package corolib is Lua 5.1's coroutine library on gopher-lua's threads.
//
// A coroutine runs on the goroutine of whoever resumes it, under the same
// budget, so an abandoned one is plain garbage.
package corolib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// New makes the library's table.
func New(l *lua.LState) *lua.LTable {
	return luart.NewLibrary(l, []luart.Func{
		{Name: "create", Run: create},
		{Name: "resume", Run: resume},
		{Name: "running", Run: running},
		{Name: "status", Run: status},
		{Name: "wrap", Run: wrap},
		{Name: "yield", Run: luart.Yield},
	})
}

func newThread(l *lua.LState) *lua.LState {
	body, ok := luart.Arg(l, 1).(*lua.LFunction)
	if !ok || body.IsG {
		luart.ArgError(l, 1, "Lua function expected")
	}
	thread := luart.NewThread(l)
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
	if thrown := run(l, thread, n); thrown != nil {
		return thrown.Value
	}
	if l.GetTop() > luart.MaxStack {
		luart.Errorf(l, "too many results to resume")
	}
	return nil
}

func run(l, thread *lua.LState, args int) *luart.Thrown {
	thread.Parent = l
	failed := true
	defer func() {
		if thread.Parent = nil; failed {
			thread.Dead = true
			luart.Unwind(thread, nil, 0)
		}
	}()
	return luart.Catch(l, func() {
		luart.Resume(l, thread, args)
		failed = false
	})
}

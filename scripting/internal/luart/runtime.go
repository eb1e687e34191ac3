// Package luart runs gopher-lua's compiled functions on gopher-lua's states and values,
// by the rules of Lua 5.1. It has the interpreter, and what that shares with the libraries:
// numbers and text, argument checks, errors, calls, tables and the budget of a run.
//
// Library functions are ordinary lua.LGFunctions, but of gopher-lua's API they
// may use only the value types, a table's Metatable field, and a state's Get,
// GetTop, SetTop, Push, Pop, Insert, Remove, Replace, NewFunction and
// NewUserData. Everything else goes through this package. Above all, a table
// keeps its keys in this package's own hash part, which the methods of
// lua.LTable (RawGetString, RawSet, Len, ForEach and the rest) don't see.
//
// Errors are panics, as in gopher-lua: a function that raises doesn't return.
package luart

import (
	"context"
	"math"
	"sync/atomic"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// A Runtime is what a main state and its coroutines have in common.
type Runtime struct {
	due   atomic.Bool
	timer *time.Timer
	hook  func() error

	main *lua.LState
	// depth counts the calls from Go into Lua that are in progress.
	depth int
	// handling is set while an error handler runs, which may exceed the stack limits a little.
	handling bool

	memory account
	boxes  boxes
	spares spares
	hashes hashCache

	// StringMeta is the read-only metatable of all strings, and StringMethods its __index.
	StringMeta, StringMethods *lua.LTable
	// PairsStep and IPairsStep are the iterators that pairs and ipairs return.
	PairsStep, IPairsStep *lua.LFunction
}

// A thread is what the interpreter adds to a state. The state carries it as its context.
type thread struct {
	context.Context
	runtime *Runtime
	l       *lua.LState
	state   *layout.State
	reg     *layout.Registers
	cells   []float64       // one for each slot that a Lua function uses
	frames  []*frame        // by their Idx, with those that have returned
	open    *layout.Upvalue // the upvalues whose variables are still on the stack
	// resumedAt is the runtime's depth while a coroutine runs its own code. Any deeper,
	// there is a Go function in between, which can't be suspended.
	resumedAt int
}

// NewState makes the main state of a new runtime, with empty globals.
func NewState() *lua.LState {
	l := lua.NewState(lua.Options{SkipOpenLibs: true, CallStackSize: 1, RegistrySize: mainRegisters})
	r := &Runtime{main: l, boxes: newBoxes()}
	r.due.Store(true)
	r.memory.setLimit(0)
	r.adopt(l, mainRegisters)
	l.Env = NewTable(l, 0, 0)
	l.G.MainThread, l.G.Global = l, l.Env
	return l
}

// NewThread makes a state for a coroutine of l's runtime. gopher-lua's own NewThread
// would also make a set of globals, only to drop it.
func NewThread(l *lua.LState) *lua.LState {
	Reserve(l, threadSize+threadRegisters*valueSize)
	coroutine := &lua.LState{G: l.G, Env: l.Env}
	Of(l).adopt(coroutine, threadRegisters)
	return coroutine
}

func (r *Runtime) adopt(l *lua.LState, registers int) {
	s := layout.StateOf(l)
	s.Reg = &layout.Registers{Array: make([]lua.LValue, registers), GrowBy: 8 * registerSlack, MaxSize: math.MaxInt32}
	s.Ctx = &thread{Context: context.Background(), runtime: r, l: l, state: s, reg: s.Reg}
}

func threadOf(l *lua.LState) *thread { return l.Context().(*thread) }

// Of finds the runtime that l belongs to.
func Of(l *lua.LState) *Runtime { return threadOf(l).runtime }

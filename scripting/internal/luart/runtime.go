// Package luart is the support that the Lua runtime and all of its libraries
// share: numbers and text, argument checks, errors, calls, tables and the
// budget of a run.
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
	"math"
	"sync/atomic"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// A Runtime is what a main state and its coroutines have in common.
type Runtime struct {
	// Steps counts instructions. The instruction hook advances it.
	Steps uint64
	due   atomic.Bool
	timer *time.Timer
	hook  func() error

	main     *lua.LState
	template *lua.LState
	// depth counts the calls from Go into Lua that are in progress.
	depth int
	// handling is set while an error handler runs, which may exceed the stack limits a little.
	handling bool

	memory account
	boxes  boxes
	spares spares

	// StringMeta is the read-only metatable of all strings, and StringMethods its __index.
	StringMeta, StringMethods *lua.LTable
	// PairsStep and IPairsStep are the iterators that pairs and ipairs return.
	PairsStep, IPairsStep *lua.LFunction
	// Yield is coroutine.yield, the one Go function that doesn't return to its caller.
	Yield *lua.LFunction
}

// NewState makes the main state of a new runtime, with empty globals.
func NewState() *lua.LState {
	options := lua.Options{
		SkipOpenLibs:        true,
		MinimizeStackMemory: true,
		CallStackSize:       layout.FramesPerSegment,
		RegistrySize:        mainRegisters,
		RegistryMaxSize:     math.MaxInt32,
		RegistryGrowStep:    8 * registerSlack,
	}
	r := &Runtime{main: lua.NewState(options), template: lua.NewState(options), boxes: newBoxes()}
	r.template.Options.RegistrySize = threadRegisters
	r.due.Store(true)
	r.memory.setLimit(0)

	l := r.main
	l.G.MainThread, l.G.CurrentThread = l, l
	l.G.Registry.Metatable = r
	l.Env = NewTable(l, 0, 0)
	l.G.Global = l.Env
	adoptState(l)
	return l
}

// NewThread makes a state for a coroutine of l's runtime.
func NewThread(l *lua.LState) *lua.LState {
	Reserve(l, threadSize+threadRegisters*valueSize)
	// A state with a context would derive one for the thread; the template has none.
	thread, _ := Of(l).template.NewThread()
	thread.G, thread.Env = l.G, l.Env
	adoptState(thread)
	return thread
}

// adoptState makes the errors that gopher-lua itself raises behave like ours.
func adoptState(l *lua.LState) {
	l.Panic = func(l *lua.LState) { Throw(l.Get(-1)) }
	// Without this, raising an error closes every upvalue, even those outside the pcall.
	layout.StateOf(l).HasErrorFunc = true
}

// Of finds the runtime that l belongs to.
func Of(l *lua.LState) *Runtime { return l.G.Registry.Metatable.(*Runtime) }

// Depth is the number of calls from Go into Lua that are in progress.
func (r *Runtime) Depth() int { return r.depth }

func (r *Runtime) String() string { return "runtime" }

// Type implements lua.LValue, which lets a state carry its runtime.
func (r *Runtime) Type() lua.LValueType { return lua.LTUserData }

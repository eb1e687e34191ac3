package luart

import (
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
)

// MaxStack is how many values a library function may have on its stack,
// arguments included.
const MaxStack = 8000

const (
	maxFrames  = 20000 // nested calls
	maxGoDepth = 200   // nested calls that pass through a library function or a metamethod
	// An error handler may go a little further, so that it can run after an overflow.
	maxHandlerFrames = maxFrames + 200
	maxHandlerDepth  = maxGoDepth + 25

	mainRegisters   = 1024
	threadRegisters = 32
	keptFrames      = 2048 // from one run to the next
	// registerSlack is room above a frame for the few values that a library function pushes.
	registerSlack = 16
)

// HasStack makes room for n more values, or reports that they would pass MaxStack.
func HasStack(l *lua.LState, n int) bool {
	if n > MaxStack-l.GetTop() {
		return false
	}
	GrowRegisters(l, layout.StateOf(l).Reg.Top+n)
	return true
}

// CheckStack is HasStack that raises "stack overflow (reason)".
func CheckStack(l *lua.LState, n int, reason string) {
	if !HasStack(l, n) {
		Errorf(l, "stack overflow (%s)", reason)
	}
}

// GrowRegisters makes l's value stack at least size slots long. gopher-lua
// would grow it by a fixed step, in quadratic time and free of charge.
func GrowRegisters(l *lua.LState, size int) {
	if reg := layout.StateOf(l).Reg; size > len(reg.Array) {
		growRegisters(l, reg, size)
	}
}

func growRegisters(l *lua.LState, reg *layout.Registers, size int) {
	grown := allocate[lua.LValue](Of(l), max(size, 2*len(reg.Array)), valueSize)
	copyPolling(Of(l), grown, reg.Array[:reg.Top])
	reg.Array = grown
}

// Unwind drops the frames above keep (all of them if it is nil) and the values
// from register top on, and closes the upvalues that pointed at those.
func Unwind(l *lua.LState, keep *layout.Frame, top int) {
	th := threadOf(l)
	th.closeUpvalues(top)
	end := max(top, th.reg.Top)
	for f := th.state.CurrentFrame; f != keep; f = f.Parent {
		end = max(end, th.frames[f.Idx].top)
	}
	clear(th.reg.Array[top:end])
	th.state.CurrentFrame, th.reg.Top = keep, top
}

// forgetReturned lets go of the functions whose calls have ended.
func (th *thread) forgetReturned() {
	for _, f := range th.frames[th.height():] {
		if f.Fn == nil {
			break
		}
		f.Fn, f.ops = nil, nil
	}
}

// Reset empties the main state after a run, however that ended.
func (r *Runtime) Reset() {
	th := threadOf(r.main)
	Unwind(r.main, nil, 0)
	th.forgetReturned()
	r.hashes.forget()
	r.depth, r.handling = 0, false
	if len(th.reg.Array) > 2*MaxStack {
		th.reg.Array, th.cells = make([]lua.LValue, mainRegisters), nil
	}
	if len(th.frames) > keptFrames {
		th.frames = slices.Clone(th.frames[:keptFrames])
	}
}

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

// addSegment makes room for more frames than there are, or raises a stack overflow.
func addSegment(l *lua.LState, frames int) {
	r, s := Of(l), layout.StateOf(l)
	if frames >= maxFrames && !r.handling || frames >= maxHandlerFrames {
		Fail(l, "stack overflow")
	}
	if calls := s.Calls(); frames/layout.FramesPerSegment == len(calls.Segments) {
		r.Reserve(layout.FramesPerSegment * frameSize)
		calls.Segments = append(calls.Segments, nil)
	}
}

// Unwind drops the frames above keep (all of them if it is nil) and the values
// from register top on, and closes the upvalues that pointed at those.
func Unwind(l *lua.LState, keep *layout.Frame, top int) {
	s := layout.StateOf(l)
	link := &s.UvCache
	for *link != nil && (*link).Index < top {
		link = &(*link).Next
	}
	for u := *link; u != nil; u = u.Next {
		u.Value, u.Closed = s.Reg.Array[u.Index], true
	}
	*link = nil

	calls := s.Calls()
	last := calls.SegIdx
	calls.SegIdx, calls.SegSp = 0, 0
	if keep != nil {
		calls.SegIdx = uint16(keep.Idx / layout.FramesPerSegment)
		calls.SegSp = uint8(keep.Idx%layout.FramesPerSegment + 1)
	}
	clear(calls.Segments[calls.SegIdx+1 : last+1])
	s.CurrentFrame = keep

	clear(s.Reg.Array[top:max(top, s.Reg.Top)])
	s.Reg.Top = top
}

// Reset empties the main state after a run, however that ended.
func (r *Runtime) Reset() {
	l, s := r.main, layout.StateOf(r.main)
	Unwind(l, nil, 0)
	l.G.CurrentThread, r.depth, r.handling = l, 0, false
	// A frame that has returned still points at its closure.
	for i, frames := 0, s.Calls().Segments[0]; i < len(frames) && frames[i].Fn != nil; i++ {
		frames[i].Fn = nil
	}
	if len(s.Reg.Array) > 2*MaxStack {
		s.Reg.Array = make([]lua.LValue, mainRegisters)
	}
	if calls := s.Calls(); len(calls.Segments) > maxGoDepth {
		calls.Segments = slices.Clone(calls.Segments[:1])
	}
}

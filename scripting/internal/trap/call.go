package trap

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// callLibrary makes a call to a Go function, such as redis.call, more cheaply
// than gopher-lua. Short scripts consist of little else. It reports false,
// with nothing changed, for a call that is gopher-lua's to make.
func (h *Hook) callLibrary(f *layout.Frame, op *origin.Op) bool {
	callee, _ := h.register(f, op.A).(*lua.LFunction)
	calls, reg := h.state.Calls(), h.reg
	// The last frame of a segment is left alone, so that popping needs no change of segment.
	if callee == nil || !callee.IsG || callee == h.run.Yield || calls.SegSp >= layout.FramesPerSegment-1 {
		return false
	}
	base, top := f.LocalBase+int(op.A), reg.Top
	if op.B != 0 {
		reg.Top = base + int(op.B)
	}
	frame := &calls.Segments[calls.SegIdx][calls.SegSp]
	frame.Idx, frame.Fn, frame.Parent, frame.TailCall = f.Idx+1, callee, f, 0
	frame.Base, frame.LocalBase, frame.ReturnBase = base, base+1, base
	frame.NArgs, frame.NRet = reg.Top-base-1, int(op.C)-1
	calls.SegSp++
	h.state.CurrentFrame = frame

	results := callee.GFunction(h.l)

	calls.SegSp--
	h.state.CurrentFrame = f
	h.keepResults(base, results, frame.NRet, top)
	return true
}

// keepResults moves the top `results` values down to base, cut or padded to the
// number wanted, and clears what is left above them, up to oldTop at least.
func (h *Hook) keepResults(base, results, wanted, oldTop int) {
	stack, top := h.reg.Array, h.reg.Top
	if wanted == lua.MultRet {
		wanted = results
	}
	for i := range wanted {
		if i < results {
			stack[base+i] = stack[top-results+i]
		} else {
			stack[base+i] = lua.LNil
		}
	}
	h.reg.Top = base + wanted
	for i := max(top, oldTop) - 1; i >= base+wanted; i-- {
		stack[i] = nil
	}
}

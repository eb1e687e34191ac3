package luart

import (
	"fmt"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// Thrown is the panic that carries a Lua error up to the nearest PCall.
type Thrown struct {
	Value lua.LValue
	depth int // the runtime's when it was raised
}

// Aborted is the panic that ends a run. Nothing in Lua can catch it.
type Aborted struct {
	Cause error
}

// Throw raises v as it is, like lua_error.
func Throw(v lua.LValue) { panic(&Thrown{Value: v}) }

// Abort ends the run with cause, past any pcall or coroutine.
func Abort(cause error) { panic(&Aborted{Cause: cause}) }

// Errorf raises a message behind the position of the running Go function's
// caller, like luaL_error.
func Errorf(l *lua.LState, format string, args ...any) {
	Throw(String(l, Where(l, 1)+fmt.Sprintf(format, args...)))
}

// Fail raises one of the language's own errors. It has a position only when
// Lua code, not a library function, ran into it.
func Fail(l *lua.LState, message string) { Throw(String(l, Where(l, 0)+message)) }

// FailOperand raises "attempt to <action> <name> (a <type> value)".
func FailOperand(l *lua.LState, action string, v lua.LValue, name origin.Name) {
	if name.Kind == "" {
		Fail(l, fmt.Sprintf("attempt to %s a %s value", action, TypeName(v)))
	}
	Fail(l, fmt.Sprintf("attempt to %s %s '%s' (a %s value)", action, name.Kind, CString(name.Text), TypeName(v)))
}

// Where is "chunk:line: " for the function that is level calls up from the
// running one, or "" if that isn't Lua code.
func Where(l *lua.LState, level int) string {
	f, _ := FrameAt(l, level)
	if f == nil || f.Fn.IsG {
		return ""
	}
	return f.Fn.Proto.SourceName + ":" + strconv.Itoa(RunningOp(f).Line) + ": "
}

// FrameAt finds the function that is level calls up from the running one. A
// call that ended in a tail call keeps its level but has no frame.
func FrameAt(l *lua.LState, level int) (f *layout.Frame, exists bool) {
	for f = layout.StateOf(l).CurrentFrame; f != nil && level > 0; f = f.Parent {
		level -= 1 + f.TailCall
	}
	if level < 0 {
		return nil, true
	}
	return f, f != nil
}

// RunningOp is the instruction that a Lua function's frame is at.
func RunningOp(f *layout.Frame) *origin.Op {
	return &origin.Of(f.Fn.Proto).Ops()[max(f.Pc-1, 0)]
}

// AtLevel puts Where in front of an error value that is a string or a number.
func AtLevel(l *lua.LState, level int, value lua.LValue) lua.LValue {
	text, ok := ToString(value)
	if !ok {
		return value
	}
	where := Where(l, level)
	b := NewBuffer(l)
	b.Grow(len(where) + len(text))
	b.AddString(where)
	b.AddString(text)
	return b.Value()
}

package luavm

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// An Error is how a run failed.
type Error struct {
	// Value is what the script raised. It is Lua's nil if there is a Cause.
	// It is good only until the VM's next run, and so are the bytes of its strings.
	Value lua.LValue
	// Cause is the hook's error or luart.ErrMemoryLimit, if one of them ended the run.
	Cause error
	// Source and Line are where it happened, as Redis appends them to the reply:
	// "@user_script" and 3. Source is empty if no function was running.
	Source string
	Line   int
}

// Error is the text of the cause or, as tostring writes it, of the value.
func (e *Error) Error() string {
	if e.Cause != nil {
		return e.Cause.Error()
	}
	return luart.Describe(e.Value)
}

func (e *Error) Unwrap() error { return e.Cause }

// failure describes an error while the frames that raised it still stand.
func (vm *VM) failure(value lua.LValue, cause error) *Error {
	e := &Error{Value: value, Cause: cause, Line: -1}
	if t, ok := value.(*lua.LTable); ok && (t == vm.keys.table || t == vm.argv.table) {
		// The value outlives the run, so the table can't be reused.
		vm.keys.table, vm.argv.table = emptyTable(), emptyTable()
		vm.keys.items, vm.argv.items = nil, nil
	}
	frame, exists := luart.FrameAt(vm.l, 0)
	if frame != nil && frame.Fn.IsG {
		frame, exists = luart.FrameAt(vm.l, 1)
	}
	for cause != nil && frame != nil && frame.Fn.IsG {
		frame = frame.Parent // an abort may strike in any library function, which is no place to report
	}
	switch {
	case !exists:
	case frame == nil || frame.Fn.IsG:
		e.Source = "=[C]"
	default:
		e.Source, e.Line = origin.Of(frame.Fn.Proto).Source, luart.RunningOp(frame).Line
	}
	return e
}

func emptyTable() *lua.LTable { return &lua.LTable{Metatable: lua.LNil} }

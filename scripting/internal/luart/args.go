package luart

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// Args is the running Go function's arguments. The slice is the stack itself,
// and is good until the next push or call.
func Args(l *lua.LState) []lua.LValue {
	s := layout.StateOf(l)
	return s.Reg.Array[s.CurrentFrame.LocalBase:s.Reg.Top]
}

// Arg is the n-th argument, counted from 1, or nil if there are fewer.
func Arg(l *lua.LState, n int) lua.LValue {
	if args := Args(l); n <= len(args) {
		return args[n-1]
	}
	return lua.LNil
}

// ArgError raises "bad argument #n to 'name' (reason)", with the name under
// which the script called the running function.
func ArgError(l *lua.LState, n int, reason string) {
	name := calledAs(l)
	if name.Kind == "method" {
		if n--; n == 0 {
			Errorf(l, "calling '%s' on bad self (%s)", name.Text, reason)
		}
	}
	Errorf(l, "bad argument #%d to '%s' (%s)", n, name.Text, reason)
}

func calledAs(l *lua.LState) origin.Name {
	if caller := layout.StateOf(l).CurrentFrame.Parent; caller != nil && !caller.Fn.IsG {
		op := RunningOp(caller)
		switch int(op.Code) {
		case lua.OP_CALL, lua.OP_TAILCALL, lua.OP_TFORLOOP:
			if name := op.Name(0); name.Kind != "" {
				return name
			}
		}
	}
	return origin.Name{Text: "?"}
}

// TypeError raises "bad argument #n to 'name' (want expected, got type)".
func TypeError(l *lua.LState, n int, want string) {
	got := "no value"
	if n <= l.GetTop() {
		got = TypeName(l.Get(n))
	}
	ArgError(l, n, want+" expected, got "+got)
}

// CheckAny is the n-th argument, which may be nil but must be there.
func CheckAny(l *lua.LState, n int) lua.LValue {
	args := Args(l)
	if n > len(args) {
		ArgError(l, n, "value expected")
	}
	return args[n-1]
}

// CheckNumber is the n-th argument, a number or a numeric string.
func CheckNumber(l *lua.LState, n int) float64 {
	if number, ok := Arg(l, n).(lua.LNumber); ok {
		return float64(number)
	}
	number, ok := ToNumber(Arg(l, n))
	if !ok {
		TypeError(l, n, "number")
	}
	return number
}

// CheckInteger is the n-th argument truncated to 64 bits, as luaL_checkinteger gives it.
func CheckInteger(l *lua.LState, n int) int64 { return Integer(CheckNumber(l, n)) }

// CheckInt is the low 32 bits of CheckInteger, as luaL_checkint gives them.
func CheckInt(l *lua.LState, n int) int { return int(int32(CheckInteger(l, n))) }

// CheckString is the n-th argument, a string or a number's text.
func CheckString(l *lua.LState, n int) string {
	s, ok := ToString(Arg(l, n))
	if !ok {
		TypeError(l, n, "string")
	}
	return s
}

// CheckTable is the n-th argument, a table.
func CheckTable(l *lua.LState, n int) *lua.LTable {
	t, ok := Arg(l, n).(*lua.LTable)
	if !ok {
		TypeError(l, n, "table")
	}
	return t
}

// CheckFunction is the n-th argument, a function.
func CheckFunction(l *lua.LState, n int) *lua.LFunction {
	f, ok := Arg(l, n).(*lua.LFunction)
	if !ok {
		TypeError(l, n, "function")
	}
	return f
}

// OptInteger is CheckInteger with a default for a nil or missing argument.
func OptInteger(l *lua.LState, n int, otherwise int64) int64 {
	if IsNil(Arg(l, n)) {
		return otherwise
	}
	return CheckInteger(l, n)
}

// OptInt is CheckInt with a default for a nil or missing argument.
func OptInt(l *lua.LState, n, otherwise int) int {
	if IsNil(Arg(l, n)) {
		return otherwise
	}
	return CheckInt(l, n)
}

// OptString is CheckString with a default for a nil or missing argument.
func OptString(l *lua.LState, n int, otherwise string) string {
	if IsNil(Arg(l, n)) {
		return otherwise
	}
	return CheckString(l, n)
}

// Return pushes one result and counts it: `return luart.Return(l, v)`.
func Return(l *lua.LState, v lua.LValue) int {
	if reg := layout.StateOf(l).Reg; reg.Top < len(reg.Array) {
		reg.Array[reg.Top] = v
		reg.Top++
	} else {
		l.Push(v)
	}
	return 1
}

// ReturnNumber is Return for a number.
func ReturnNumber(l *lua.LState, n float64) int { return Return(l, Number(l, n)) }

// A Func is a library function with its name.
type Func struct {
	Name string
	Run  lua.LGFunction
}

// NewLibrary makes a table of functions.
func NewLibrary(l *lua.LState, funcs []Func) *lua.LTable {
	t := NewTable(l, 0, len(funcs))
	for _, f := range funcs {
		SetString(l, t, f.Name, l.NewFunction(f.Run))
	}
	return t
}

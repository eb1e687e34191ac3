package baselib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

func assert(l *lua.LState) int {
	if !luart.Truthy(luart.CheckAny(l, 1)) {
		luart.Throw(luart.AtLevel(l, 1, lua.LString(luart.CString(luart.OptString(l, 2, "assertion failed!")))))
	}
	return l.GetTop()
}

func raise(l *lua.LState) int {
	value, level := luart.Arg(l, 1), luart.OptInt(l, 2, 1)
	if level > 0 {
		value = luart.AtLevel(l, level, value)
	}
	luart.Throw(value)
	return 0
}

// pcall gives the text of an error reply where Lua's would give its table, so
// that scripts from before Redis 7 still get a string from a failed command.
func pcall(l *lua.LState) int {
	if l.GetTop() == 0 {
		return failure(l, lua.LString("attempt to call a boolean value")) // Redis's own status slot
	}
	l.Insert(lua.LTrue, 1)
	thrown := luart.PCall(l, l.GetTop()-2, lua.MultRet, nil)
	if thrown == nil {
		return l.GetTop()
	}
	if _, ok := thrown.Value.(*lua.LTable); ok {
		switch text := luart.Index(l, thrown.Value, lua.LString("err")); text.(type) {
		case lua.LString, lua.LNumber:
			return failure(l, text)
		default:
			// Redis leaves the field that it looked at as a third result.
			n := failure(l, thrown.Value)
			return n + luart.Return(l, text)
		}
	}
	return failure(l, thrown.Value)
}

func xpcall(l *lua.LState) int {
	handler := luart.CheckAny(l, 2)
	l.SetTop(2)
	l.Push(lua.LTrue)
	l.Push(l.Get(1))
	if thrown := luart.PCall(l, 0, lua.MultRet, handler); thrown != nil {
		return failure(l, thrown.Value)
	}
	return l.GetTop() - 2
}

func failure(l *lua.LState, value lua.LValue) int {
	l.Push(lua.LFalse)
	l.Push(value)
	return 2
}

package baselib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

func next(l *lua.LState) int {
	key, value := luart.Next(l, luart.CheckTable(l, 1), luart.Arg(l, 2))
	l.Push(key)
	if luart.IsNil(key) {
		return 1
	}
	l.Push(value)
	return 2
}

func pairs(l *lua.LState) int { return iterator(l, luart.Of(l).PairsStep, lua.LNil) }

func ipairs(l *lua.LState) int { return iterator(l, luart.Of(l).IPairsStep, lua.LNumber(0)) }

func iterator(l *lua.LState, step *lua.LFunction, start lua.LValue) int {
	t := luart.CheckTable(l, 1)
	l.Push(step)
	l.Push(t)
	l.Push(start)
	return 3
}

func ipairsStep(l *lua.LState) int {
	i := luart.CheckInt(l, 2) + 1
	value := luart.GetInt(luart.CheckTable(l, 1), i)
	if luart.IsNil(value) {
		return 0
	}
	l.Push(luart.Number(l, float64(i)))
	l.Push(value)
	return 2
}

func unpack(l *lua.LState) int {
	t := luart.CheckTable(l, 1)
	first, last := luart.OptInt(l, 2, 1), luart.OptInt(l, 3, luart.Len(t))
	if first > last {
		return 0
	}
	count := last - first + 1
	if count <= 0 || !luart.HasStack(l, count) {
		luart.Errorf(l, "too many results to unpack")
	}
	for i := range count {
		l.Push(luart.GetInt(t, first+i))
	}
	return count
}

func rawequal(l *lua.LState) int {
	return luart.Return(l, lua.LBool(luart.CheckAny(l, 1) == luart.CheckAny(l, 2)))
}

func rawget(l *lua.LState) int {
	return luart.Return(l, luart.Get(luart.CheckTable(l, 1), luart.CheckAny(l, 2)))
}

func rawset(l *lua.LState) int {
	t := luart.CheckTable(l, 1)
	luart.Set(l, t, luart.CheckAny(l, 2), luart.CheckAny(l, 3))
	return luart.Return(l, t)
}

func getmetatable(l *lua.LState) int {
	meta := luart.Metatable(l, luart.CheckAny(l, 1))
	if meta == nil {
		return luart.Return(l, lua.LNil)
	}
	if mask := luart.GetString(meta, "__metatable"); !luart.IsNil(mask) {
		return luart.Return(l, mask)
	}
	return luart.Return(l, meta)
}

func setmetatable(l *lua.LState) int {
	t, meta := luart.CheckTable(l, 1), luart.Arg(l, 2)
	if _, isTable := meta.(*lua.LTable); l.GetTop() < 2 || !isTable && !luart.IsNil(meta) {
		luart.ArgError(l, 2, "nil or table expected")
	}
	if !luart.IsNil(luart.Metamethod(l, t, "__metatable")) {
		luart.Errorf(l, "cannot change a protected metatable")
	}
	luart.CheckWritable(l, t)
	t.Metatable = meta
	return luart.Return(l, t)
}

// proxy marks the userdata that newproxy has made.
type proxy struct{}

func newproxy(l *lua.LState) int {
	const userdataSize = 48
	luart.Reserve(l, userdataSize)
	made := &lua.LUserData{Value: proxy{}, Metatable: lua.LNil}
	switch model := luart.Arg(l, 1); {
	case model == lua.LTrue:
		made.Metatable = luart.NewTable(l, 0, 0)
	case luart.Truthy(model):
		other, ok := model.(*lua.LUserData)
		if !ok || other.Value != (proxy{}) || luart.IsNil(other.Metatable) {
			luart.ArgError(l, 1, "boolean or proxy expected")
		}
		made.Metatable = other.Metatable
	}
	return luart.Return(l, made)
}

// Package libtest calls a Lua library's functions from a Go test, without a compiler in between.
package libtest

import (
	"errors"
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// Call calls the named function of lib, and gives its results or the Lua error that it raised.
func Call(l *lua.LState, lib *lua.LTable, name string, args ...lua.LValue) ([]lua.LValue, error) {
	defer l.SetTop(0)
	l.Push(luart.GetString(lib, name))
	for _, arg := range args {
		l.Push(arg)
	}
	if thrown := luart.PCall(l, len(args), lua.MultRet, nil); thrown != nil {
		return nil, errors.New(luart.Describe(thrown.Value))
	}
	results := make([]lua.LValue, l.GetTop())
	for i := range results {
		results[i] = l.Get(i + 1)
	}
	return results, nil
}

// Same reports whether two values without cycles are equal, tables by their content. Table keys
// that are tables themselves can't be paired up, so they are only counted.
func Same(l *lua.LState, a, b lua.LValue) bool {
	x, isTable := a.(*lua.LTable)
	y, bothTables := b.(*lua.LTable)
	if !isTable || !bothTables {
		return a == b || isNaN(a) && isNaN(b)
	}
	surplus := 0
	for key, value := range luart.All(l, x) {
		if key.Type() != lua.LTTable && !Same(l, value, luart.Get(y, key)) {
			return false
		}
		surplus++
	}
	for range luart.All(l, y) {
		surplus--
	}
	return surplus == 0
}

func isNaN(v lua.LValue) bool {
	return v.Type() == lua.LTNumber && slices.Contains([]string{"nan", "-nan"}, luart.Describe(v))
}

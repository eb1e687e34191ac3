// Package tablelib is Lua 5.1's table library. Its functions ignore
// metamethods, respect read-only tables, and poll in every loop.
package tablelib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// New makes the library's table.
func New(l *lua.LState) *lua.LTable {
	return luart.NewLibrary(l, []luart.Func{
		{Name: "concat", Run: concat},
		{Name: "foreach", Run: foreach},
		{Name: "foreachi", Run: foreachi},
		{Name: "getn", Run: getn},
		{Name: "maxn", Run: maxn},
		{Name: "insert", Run: insert},
		{Name: "remove", Run: remove},
		{Name: "setn", Run: setn},
		{Name: "sort", Run: sort},
	})
}

func concat(l *lua.LState) int {
	separator, t := luart.OptString(l, 2, ""), luart.CheckTable(l, 1)
	first, last := luart.OptInt(l, 3, 1), luart.OptInt(l, 4, luart.Len(t))
	// Measuring first saves the copies, and the memory, of a growing buffer.
	size := 0
	for i := first; i <= last; i++ {
		switch v := luart.GetInt(t, i).(type) {
		case lua.LString:
			size += len(v) + len(separator)
		case lua.LNumber:
			size += 1 + len(separator)
		default:
			luart.Errorf(l, "invalid value (%s) at index %d in table for 'concat'", luart.TypeName(v), i)
		}
		luart.Poll(l)
	}
	text := luart.NewBuffer(l)
	text.Grow(size)
	for i := first; i <= last; i++ {
		if i > first {
			text.AddString(separator)
		}
		text.AddValue(luart.GetInt(t, i))
		luart.Poll(l)
	}
	return luart.Return(l, text.Value())
}

func foreach(l *lua.LState) int {
	t, visit := luart.CheckTable(l, 1), luart.CheckFunction(l, 2)
	for key, value := luart.Next(l, t, lua.LNil); !luart.IsNil(key); key, value = luart.Next(l, t, key) {
		if result := luart.Call1(l, visit, key, value); !luart.IsNil(result) {
			return luart.Return(l, result)
		}
		luart.Of(l).Settle()
	}
	return 0
}

func foreachi(l *lua.LState) int {
	t, visit := luart.CheckTable(l, 1), luart.CheckFunction(l, 2)
	for i := range luart.Len(t) {
		if result := luart.Call1(l, visit, luart.Number(l, float64(i+1)), luart.GetInt(t, i+1)); !luart.IsNil(result) {
			return luart.Return(l, result)
		}
		luart.Of(l).Settle()
	}
	return 0
}

func getn(l *lua.LState) int {
	return luart.ReturnNumber(l, float64(luart.Len(luart.CheckTable(l, 1))))
}

func setn(l *lua.LState) int {
	luart.CheckTable(l, 1)
	luart.Errorf(l, "'setn' is obsolete")
	return 0
}

func maxn(l *lua.LState) int {
	var largest lua.LNumber
	for key := range luart.All(l, luart.CheckTable(l, 1)) {
		if n, ok := key.(lua.LNumber); ok {
			largest = max(largest, n)
		}
	}
	return luart.ReturnNumber(l, float64(largest))
}

func insert(l *lua.LState) int {
	t := luart.CheckTable(l, 1)
	end := luart.Len(t) + 1
	position := end
	switch l.GetTop() {
	case 2:
	case 3:
		position = luart.CheckInt(l, 2)
	default:
		luart.Errorf(l, "wrong number of arguments to 'insert'")
	}
	luart.CheckWritable(l, t)
	for i := end; i > position; i-- {
		if items := luart.Items(t); position > 0 && i <= len(items) && i-position < quickMove {
			copy(items[position:i], items[position-1:])
			break
		}
		luart.SetInt(l, t, i, luart.GetInt(t, i-1))
		luart.Poll(l)
	}
	luart.SetInt(l, t, position, l.Get(-1))
	return 0
}

// quickMove is how many items are shifted in one go, without a poll.
const quickMove = 1 << 18

func remove(l *lua.LState) int {
	t := luart.CheckTable(l, 1)
	last := luart.Len(t)
	position := luart.OptInt(l, 2, last)
	if position < 1 || position > last {
		return 0
	}
	luart.CheckWritable(l, t)
	removed := luart.GetInt(t, position)
	for i := position; i < last; i++ {
		if items := luart.Items(t); last <= len(items) && last-i < quickMove {
			copy(items[i-1:], items[i:last])
			break
		}
		luart.SetInt(l, t, i, luart.GetInt(t, i+1))
		luart.Poll(l)
	}
	luart.SetInt(l, t, last, lua.LNil)
	return luart.Return(l, removed)
}

package luart

import (
	"fmt"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/layout"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// maxChain bounds a chain of __index or __newindex tables.
const maxChain = 100

// Metatable is v's metatable, or nil.
func Metatable(l *lua.LState, v lua.LValue) (meta *lua.LTable) {
	switch v := v.(type) {
	case *lua.LTable:
		meta, _ = v.Metatable.(*lua.LTable)
	case *lua.LUserData:
		meta, _ = v.Metatable.(*lua.LTable)
	case lua.LString:
		meta = Of(l).StringMeta
	}
	return meta
}

// Metamethod is a field of v's metatable, or Lua's nil.
func Metamethod(l *lua.LState, v lua.LValue, event string) lua.LValue {
	if meta := Metatable(l, v); meta != nil {
		return GetString(meta, event)
	}
	return lua.LNil
}

func metaField(meta lua.LValue, name string) lua.LValue {
	if t, ok := meta.(*lua.LTable); ok {
		return GetString(t, name)
	}
	return lua.LNil
}

// Index is object[key], with metamethods.
func Index(l *lua.LState, object, key lua.LValue) lua.LValue {
	return indexNamed(l, object, key, origin.Name{})
}

// indexNamed is Index for an object that an error can name.
func indexNamed(l *lua.LState, object, key lua.LValue, name origin.Name) lua.LValue {
	for range maxChain {
		t, isTable := object.(*lua.LTable)
		if isTable {
			if v := Get(t, key); !IsNil(v) {
				return v
			}
		}
		handler := Metamethod(l, object, "__index")
		switch {
		case isFunction(handler):
			return Call1(l, handler, object, key)
		case IsNil(handler) && isTable:
			return lua.LNil
		case IsNil(handler):
			FailOperand(l, "index", object, name)
		}
		object, name = handler, origin.Name{}
	}
	Fail(l, "loop in gettable")
	return nil
}

// assign is object[key] = value, with metamethods. An error calls the object name.
func assign(l *lua.LState, object, key, value lua.LValue, name origin.Name) {
	for range maxChain {
		var slot *lua.LValue
		if t, ok := object.(*lua.LTable); ok {
			if slot = writableSlot(l, t, key); IsNil(t.Metatable) || !IsNil(*slot) {
				*slot = value
				return
			}
		}
		handler := Metamethod(l, object, "__newindex")
		switch {
		case isFunction(handler):
			Call1(l, handler, object, key, value)
			return
		case IsNil(handler) && slot != nil:
			*slot = value
			return
		case IsNil(handler):
			FailOperand(l, "index", object, name)
		}
		object, name = handler, origin.Name{}
	}
	Fail(l, "loop in settable")
}

// equal is a == b, with metamethods.
func equal(l *lua.LState, a, b lua.LValue) bool {
	if a == b {
		return true
	}
	result, _ := compareBy(l, "__eq", a, b)
	return result
}

func mayHaveEq(v lua.LValue) bool {
	switch v.(type) {
	case *lua.LTable, *lua.LUserData:
		return true
	}
	return false
}

// Less is a < b, with metamethods.
func Less(l *lua.LState, a, b lua.LValue) bool {
	switch x := a.(type) {
	case lua.LNumber:
		if y, ok := b.(lua.LNumber); ok {
			return x < y
		}
	case lua.LString:
		if y, ok := b.(lua.LString); ok {
			return x < y
		}
	}
	result, ok := compareBy(l, "__lt", a, b)
	if !ok {
		failOrder(l, a, b)
	}
	return result
}

// lessOrEqual is a <= b, with metamethods.
func lessOrEqual(l *lua.LState, a, b lua.LValue) bool {
	switch x := a.(type) {
	case lua.LNumber:
		if y, ok := b.(lua.LNumber); ok {
			return x <= y
		}
	case lua.LString:
		if y, ok := b.(lua.LString); ok {
			return x <= y
		}
	}
	if result, ok := compareBy(l, "__le", a, b); ok {
		return result
	}
	greater, ok := compareBy(l, "__lt", b, a)
	if !ok {
		failOrder(l, a, b)
	}
	return !greater
}

// compareBy asks the metamethod, if two values of one type have the same one.
func compareBy(l *lua.LState, event string, a, b lua.LValue) (result, ok bool) {
	handler := Metamethod(l, a, event)
	if IsNil(handler) || a.Type() != b.Type() || handler != Metamethod(l, b, event) {
		return false, false
	}
	return Truthy(Call1(l, handler, a, b)), true
}

func failOrder(l *lua.LState, a, b lua.LValue) {
	x, y := TypeName(a), TypeName(b)
	// Lua tells type names apart by their third letter, so a string and a thread look alike.
	if x[2] == y[2] {
		Fail(l, "attempt to compare two "+x+" values")
	}
	Fail(l, "attempt to compare "+x+" with "+y)
}

// Describe is the text that tostring gives for v when no metamethod has a say.
func Describe(v lua.LValue) string {
	if s, ok := ToString(v); ok {
		return s
	}
	switch v := v.(type) {
	case *lua.LNilType, lua.LBool:
		return v.String()
	case *lua.LUserData:
		if v.Value == (NullPointer{}) {
			return "userdata: (nil)"
		}
	}
	return fmt.Sprintf("%s: %#x", TypeName(v), layout.Address(v))
}

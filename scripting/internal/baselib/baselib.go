// Package baselib is Lua 5.1's basic library as Redis offers it: without files,
// print or modules, and with a pcall that unwraps error replies.
//
// None of its functions changes a read-only table or anything else that the
// next script could see.
package baselib

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// Open adds the library to a table of globals.
func Open(l *lua.LState, globals *lua.LTable) {
	r := luart.Of(l)
	r.PairsStep, r.IPairsStep = l.NewFunction(next), l.NewFunction(ipairsStep)
	luart.SetString(l, globals, "_G", globals)
	luart.SetString(l, globals, "_VERSION", lua.LString("Lua 5.1"))
	for _, f := range []luart.Func{
		{Name: "assert", Run: assert},
		{Name: "collectgarbage", Run: collectgarbage},
		{Name: "error", Run: raise},
		{Name: "gcinfo", Run: gcinfo},
		{Name: "getmetatable", Run: getmetatable},
		{Name: "ipairs", Run: ipairs},
		{Name: "load", Run: load},
		{Name: "loadstring", Run: loadstring},
		{Name: "next", Run: next},
		{Name: "pairs", Run: pairs},
		{Name: "pcall", Run: pcall},
		{Name: "rawequal", Run: rawequal},
		{Name: "rawget", Run: rawget},
		{Name: "rawset", Run: rawset},
		{Name: "select", Run: selectArgs},
		{Name: "setmetatable", Run: setmetatable},
		{Name: "tonumber", Run: tonumber},
		{Name: "tostring", Run: tostring},
		{Name: "type", Run: typeFunction()},
		{Name: "unpack", Run: unpack},
		{Name: "xpcall", Run: xpcall},
	} {
		luart.SetString(l, globals, f.Name, l.NewFunction(f.Run))
	}
}

// Deprecated lists the functions that Redis offers only with lua-enable-deprecated-api.
func Deprecated() []luart.Func {
	return []luart.Func{{Name: "getfenv", Run: getfenv}, {Name: "setfenv", Run: setfenv}, {Name: "newproxy", Run: newproxy}}
}

// typeFunction makes `type`, with its few answers boxed once.
func typeFunction() lua.LGFunction {
	var names [lua.LTTable + 1]lua.LValue
	for i := range names {
		names[i] = lua.LString(lua.LValueType(i).String())
	}
	return func(l *lua.LState) int { return luart.Return(l, names[luart.CheckAny(l, 1).Type()]) }
}

func tostring(l *lua.LState) int {
	v := luart.CheckAny(l, 1)
	switch n := v.(type) {
	case lua.LString:
		return luart.Return(l, v)
	case lua.LNumber:
		var space [luart.MaxNumberText]byte
		return luart.Return(l, luart.String(l, luart.AppendNumber(space[:0], float64(n))))
	}
	if handler := luart.Metamethod(l, v, "__tostring"); !luart.IsNil(handler) {
		return luart.Return(l, luart.Call1(l, handler, v))
	}
	return luart.Return(l, luart.String(l, luart.Describe(v)))
}

func tonumber(l *lua.LState) int {
	var n float64
	var ok bool
	if args := luart.Args(l); len(args) == 1 {
		n, ok = luart.ToNumber(args[0])
	} else if base := luart.OptInt(l, 2, 10); base == 10 {
		n, ok = luart.ToNumber(luart.CheckAny(l, 1))
	} else {
		text := luart.CheckString(l, 1)
		if base < 2 || base > 36 {
			luart.ArgError(l, 2, "base out of range")
		}
		n, ok = parseInBase(text, base)
	}
	if !ok {
		return luart.Return(l, lua.LNil)
	}
	return luart.ReturnNumber(l, n)
}

// parseInBase follows C's strtoul: a minus sign wraps around, and overflow
// gives the largest 64-bit number.
func parseInBase(text string, base int) (float64, bool) {
	if len(text) > luart.MaxNumeral {
		return 0, false
	}
	text = strings.Trim(luart.CString(text), " \t\n\v\f\r")
	text, negative := strings.CutPrefix(text, "-")
	if !negative {
		text = strings.TrimPrefix(text, "+")
	}
	if base == 16 && len(text) > 2 && strings.EqualFold(text[:2], "0x") {
		text = text[2:]
	}
	var n uint64
	overflow := false
	for _, c := range []byte(text) {
		if c >= 'A' {
			c |= 0x20
		}
		digit := strings.IndexByte("0123456789abcdefghijklmnopqrstuvwxyz"[:base], c)
		if digit < 0 {
			return 0, false
		}
		overflow = overflow || n > (math.MaxUint64-uint64(digit))/uint64(base)
		n = n*uint64(base) + uint64(digit)
	}
	if overflow {
		n = math.MaxUint64
	} else if negative {
		n = -n
	}
	return float64(n), text != ""
}

func selectArgs(l *lua.LState) int {
	count := l.GetTop() - 1
	if s, ok := luart.Arg(l, 1).(lua.LString); ok && strings.HasPrefix(string(s), "#") {
		return luart.ReturnNumber(l, float64(count))
	}
	first := luart.CheckInt(l, 1)
	if first < 0 {
		first += count + 1
	}
	if first < 1 {
		luart.ArgError(l, 1, "index out of range")
	}
	return max(count+1-first, 0)
}

func gcinfo(l *lua.LState) int {
	return luart.ReturnNumber(l, float64(luart.Of(l).CountBytes()/1024))
}

// collectgarbage can't steer Go's collector, so its settings only answer with Lua's defaults.
func collectgarbage(l *lua.LState) int {
	const defaultPercentage = 200
	var result lua.LValue = lua.LNumber(0)
	switch option := luart.CString(luart.OptString(l, 1, "collect")); option {
	case "count":
		result = lua.LNumber(luart.Of(l).CountBytes()) / 1024
	case "collect":
		luart.Of(l).Collect()
	case "step":
		result = lua.LTrue
	case "setpause", "setstepmul":
		result = lua.LNumber(defaultPercentage)
	case "stop", "restart":
	default:
		luart.ArgError(l, 1, "invalid option '"+option+"'")
	}
	luart.OptInt(l, 2, 0)
	return luart.Return(l, result)
}

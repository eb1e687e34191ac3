package cjson

import (
	"math"
	"strconv"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// chunk is how many bytes of a string are handled between two polls.
const chunk = 1 << 14

type encoder struct {
	*settings
	l    *lua.LState
	null *lua.LUserData
	out  luart.Buffer
}

func (lib *Library) encode(l *lua.LState, s *settings) int {
	checkOneArgument(l)
	e := encoder{settings: s, l: l, null: lib.null, out: lib.scratch.Buffer(l)}
	e.value(l.Get(1), nesting{})
	return luart.Return(l, lib.scratch.Value(&e.out))
}

func (e *encoder) refuse(v lua.LValue, reason string) {
	luart.Errorf(e.l, "Cannot serialise %s: %s", luart.TypeName(v), reason)
}

func (e *encoder) value(v lua.LValue, at nesting) {
	luart.Poll(e.l)
	switch v := v.(type) {
	case lua.LString:
		e.text(string(v))
	case lua.LNumber:
		e.number(float64(v))
	case lua.LBool:
		e.out.AddString(v.String())
	case *lua.LTable:
		e.table(v, at)
	default:
		if !luart.IsNil(v) && v != lua.LValue(e.null) {
			e.refuse(v, "type not supported")
		}
		e.out.AddString("null")
	}
}

func (e *encoder) number(n float64) {
	finite := !math.IsNaN(n) && !math.IsInf(n, 0)
	switch {
	case !finite && e.encodeInvalid == off:
		e.refuse(lua.LNumber(n), "must not be NaN or Inf")
	case !finite && e.encodeInvalid == asNull:
		e.out.AddString("null")
	case math.IsNaN(n):
		e.out.AddString("nan")
	case !finite || e.precision == defaults().precision:
		e.out.AddNumber(n)
	default:
		e.out.AddString(strconv.FormatFloat(n, 'g', e.precision, 64))
	}
}

func (e *encoder) text(s string) {
	e.out.AddByte('"')
	for len(s) > chunk {
		e.escape(s[:chunk])
		s = s[chunk:]
		luart.Poll(e.l)
	}
	e.escape(s)
	e.out.AddByte('"')
}

func (e *encoder) escape(s string) {
	const hex = "0123456789abcdef"
	plain := 0
	for i := range len(s) {
		c := s[i]
		if c >= ' ' && c != '"' && c != '\\' && c != '/' && c != 0x7f {
			continue
		}
		e.out.AddString(s[plain:i])
		plain = i + 1
		e.out.Grow(len(`\u0000`))
		if letter := translate(c, escapedBytes, escapeLetters); letter != 0 {
			e.out.Bytes = append(e.out.Bytes, '\\', letter)
		} else {
			e.out.Bytes = append(e.out.Bytes, '\\', 'u', '0', '0', hex[c>>4], hex[c&15])
		}
	}
	e.out.AddString(s[plain:])
}

func (e *encoder) table(t *lua.LTable, at nesting) {
	if !at.hasRoom(e.encodeDepth, 2) {
		luart.Errorf(e.l, "Cannot serialise, excessive nesting (%d)", at.depth+1)
	}
	var length int
	if luart.Truthy(luart.Metamethod(e.l, t, arrayMark)) {
		length = luart.Len(t)
	} else if length = e.arrayLength(t); length == 0 {
		e.object(t, at.inside(2))
		return
	}
	e.out.AddByte('[')
	for i := 1; i <= length; i++ {
		if i > 1 {
			e.out.AddByte(',')
		}
		e.value(luart.GetInt(t, i), at.inside(1))
	}
	e.out.AddByte(']')
}

// arrayLength is the largest key of a table that is written as an array, or else 0.
func (e *encoder) arrayLength(t *lua.LTable) int {
	count, largest, ok := luart.ListShape(e.l, t)
	if !ok {
		return 0
	}
	if e.sparseRatio > 0 && largest > count*e.sparseRatio && largest > e.sparseSafe {
		if e.sparseConvert == off {
			e.refuse(t, "excessively sparse array")
		}
		return 0
	}
	return largest
}

func (e *encoder) object(t *lua.LTable, at nesting) {
	e.out.AddByte('{')
	first := true
	for key, value := range luart.All(e.l, t) {
		if !first {
			e.out.AddByte(',')
		}
		first = false
		e.key(key)
		e.out.AddByte(':')
		e.value(value, at)
	}
	e.out.AddByte('}')
}

func (e *encoder) key(key lua.LValue) {
	switch key := key.(type) {
	case lua.LString:
		e.text(string(key))
	case lua.LNumber:
		e.out.AddByte('"')
		e.number(float64(key))
		e.out.AddByte('"')
	default:
		e.refuse(key, "table key must be a number or string")
	}
}

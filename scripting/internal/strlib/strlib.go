// Package strlib is Lua 5.1's string library. Strings are bytes, in the C locale.
// Every function reserves memory before it takes it, and polls while it works.
package strlib

import (
	"encoding/binary"
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/pattern"
)

// chunk is how many bytes a loop handles between two polls.
const chunk = 1 << 16

// library is the memory that the functions of one runtime reuse.
type library struct {
	scratch  luart.Scratch
	matcher  *pattern.Matcher
	patterns patternCache
}

// New returns the table `string`.
func New(l *lua.LState) *lua.LTable {
	lib := &library{matcher: pattern.NewMatcher(luart.Of(l).Poll)}
	t := luart.NewLibrary(l, []luart.Func{
		{Name: "byte", Run: byteValues},
		{Name: "char", Run: lib.char},
		{Name: "dump", Run: dump},
		{Name: "find", Run: lib.find},
		{Name: "format", Run: lib.format},
		{Name: "gfind", Run: lib.gmatch},
		{Name: "gmatch", Run: lib.gmatch},
		{Name: "gsub", Run: lib.gsub},
		{Name: "len", Run: length},
		{Name: "lower", Run: lib.changeCase('A', 'Z')},
		{Name: "match", Run: lib.match},
		{Name: "rep", Run: lib.rep},
		{Name: "reverse", Run: lib.reverse},
		{Name: "sub", Run: sub},
		{Name: "upper", Run: lib.changeCase('a', 'z')},
	})
	luart.SetString(l, t, "gfind", luart.GetString(t, "gmatch"))
	return t
}

// absolute turns a position that may count from the end into one that counts from 1, or 0 if it is before the start.
func absolute(position int64, length int) int64 {
	if position < 0 {
		return max(position+int64(length)+1, 0)
	}
	return position
}

// clamp turns two absolute positions, both included, into the bounds of a slice.
func clamp(first, last int64, length int) (from, to int) {
	first, last = max(first, 1), min(last, int64(length))
	if first > last {
		return 0, 0
	}
	return int(first - 1), int(last)
}

func length(l *lua.LState) int {
	return luart.ReturnNumber(l, float64(len(luart.CheckString(l, 1))))
}

func sub(l *lua.LState) int {
	s := luart.CheckString(l, 1)
	first := absolute(luart.CheckInteger(l, 2), len(s))
	from, to := clamp(first, absolute(luart.OptInteger(l, 3, -1), len(s)), len(s))
	return luart.Return(l, luart.Substring(l, s, from, to))
}

func byteValues(l *lua.LState) int {
	s := luart.CheckString(l, 1)
	first := absolute(luart.OptInteger(l, 2, 1), len(s))
	from, to := clamp(first, absolute(luart.OptInteger(l, 3, first), len(s)), len(s))
	luart.CheckStack(l, to-from, "string slice too long")
	for i := from; i < to; i++ {
		l.Push(luart.Number(l, float64(s[i])))
	}
	return to - from
}

func (lib *library) char(l *lua.LState) int {
	b := lib.scratch.Buffer(l)
	for n := 1; n <= l.GetTop(); n++ {
		c := luart.CheckInt(l, n)
		if c < 0 || c > math.MaxUint8 {
			luart.ArgError(l, n, "invalid value")
		}
		b.AddByte(byte(c))
	}
	return luart.Return(l, lib.scratch.Value(&b))
}

// changeCase gives the function that flips the case of the letters from first to last.
func (lib *library) changeCase(first, last byte) lua.LGFunction {
	const caseBit = 'a' - 'A'
	return func(l *lua.LState) int {
		b := lib.scratch.Buffer(l)
		b.AddString(luart.CheckString(l, 1))
		for i, c := range b.Bytes {
			if first <= c && c <= last {
				b.Bytes[i] = c ^ caseBit
			}
			if i%chunk == 0 {
				luart.Poll(l)
			}
		}
		return luart.Return(l, lib.scratch.Value(&b))
	}
}

func (lib *library) reverse(l *lua.LState) int {
	s := luart.CheckString(l, 1)
	b := lib.scratch.Buffer(l)
	b.Grow(len(s))
	for i := len(s) - 1; i >= 0; i-- {
		b.Bytes = append(b.Bytes, s[i])
		if i%chunk == 0 {
			luart.Poll(l)
		}
	}
	return luart.Return(l, lib.scratch.Value(&b))
}

func (lib *library) rep(l *lua.LState) int {
	s, count := luart.CheckString(l, 1), luart.CheckInt(l, 2)
	if s == "" || count <= 0 {
		return luart.Return(l, lua.LString(""))
	}
	if count > math.MaxInt/len(s) {
		luart.Abort(luart.ErrMemoryLimit)
	}
	size := len(s) * count
	b := lib.scratch.Buffer(l)
	b.Grow(size)
	b.AddString(s)
	for len(b.Bytes) < size {
		// The text so far is periodic, so any part of it that starts in step can be copied.
		earlier := b.Bytes[len(b.Bytes)%len(s):]
		b.Bytes = append(b.Bytes, earlier[:min(len(earlier), size-len(b.Bytes), chunk)]...)
		luart.Poll(l)
	}
	return luart.Return(l, lib.scratch.Value(&b))
}

// dump gives a function's instructions behind the mark of a binary chunk. As in Redis, nothing can load them.
func dump(l *lua.LState) int {
	f := luart.CheckFunction(l, 1)
	if f.IsG {
		luart.Errorf(l, "unable to dump given function")
	}
	b := luart.NewBuffer(l)
	b.AddString("\x1bLua")
	b.Grow(4 * len(f.Proto.Code))
	for _, instruction := range f.Proto.Code {
		b.Bytes = binary.LittleEndian.AppendUint32(b.Bytes, instruction)
	}
	return luart.Return(l, b.Value())
}

// Package structpack is the `struct` library. Sizes and the default byte order
// are those of x86-64 on every platform, so that packed data means the same everywhere.
package structpack

import (
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// New returns the table `struct`.
func New(l *lua.LState) *lua.LTable {
	scratch := new(luart.Scratch)
	return luart.NewLibrary(l, []luart.Func{
		{Name: "pack", Run: func(l *lua.LState) int { return pack(l, scratch) }},
		{Name: "unpack", Run: unpack},
		{Name: "size", Run: size},
	})
}

func pack(l *lua.LState, scratch *luart.Scratch) int {
	f, out := newFormat(l), scratch.Buffer(l)
	l.Push(lua.LNil) // Redis reports the first missing argument as nil
	for arg := 1; f.rest != ""; {
		fd := f.next()
		for range f.gap(fd, uint64(len(out.Bytes))) {
			out.AddByte(0)
		}
		switch fd.kind {
		case signed, unsigned, float:
			arg++
			bits := numberBits(fd, luart.CheckNumber(l, arg))
			for i := range fd.size {
				out.AddByte(byte(bits >> (8 * f.significance(i, fd.size))))
			}
		case counted, terminated:
			arg++
			packString(l, &out, fd, arg)
		case padding:
			out.AddByte(0)
		case unknown:
			f.refuse(fd)
		}
	}
	return luart.Return(l, scratch.Value(&out))
}

func numberBits(fd field, n float64) uint64 {
	switch {
	case fd.kind != float:
		return luart.Unsigned(n)
	case fd.size == 4:
		return uint64(math.Float32bits(float32(n)))
	}
	return math.Float64bits(n)
}

func packString(l *lua.LState, out *luart.Buffer, fd field, arg int) {
	s := luart.CheckString(l, arg)
	if len(s) < fd.size {
		luart.ArgError(l, arg+1, "string too short") // Redis names the argument after it
	}
	if fd.size > 0 {
		s = s[:fd.size]
	}
	out.AddString(s)
	if fd.kind == terminated {
		out.AddByte(0)
	}
}

type unpacker struct {
	format
	data   string
	offset uint64
	base   int // the stack's height before the results
}

func unpack(l *lua.LState) int {
	u := unpacker{format: newFormat(l), data: luart.CheckString(l, 2), base: l.GetTop()}
	start := luart.OptInteger(l, 3, 1)
	if start == 0 {
		luart.ArgError(l, 3, "offset must be 1 or greater")
	}
	for u.offset = uint64(start) - 1; u.rest != ""; {
		u.field(u.next())
		luart.Of(l).Settle()
	}
	l.Push(luart.Number(l, float64(int64(u.offset+1))))
	return l.GetTop() - u.base
}

func (u *unpacker) take(size uint64) string {
	if length := uint64(len(u.data)); size > length || u.offset > length-size {
		luart.ArgError(u.l, 2, "data string too short")
	}
	u.offset += size
	return u.data[u.offset-size : u.offset]
}

func (u *unpacker) field(fd field) {
	u.offset += u.gap(fd, u.offset)
	bytes := u.take(uint64(fd.size))
	luart.CheckStack(u.l, 2, "too many results")
	switch fd.kind {
	case signed, unsigned, float:
		u.l.Push(luart.Number(u.l, u.decode(fd, bytes)))
	case counted:
		if fd.size == 0 {
			bytes = u.take(u.popSize())
		}
		u.l.Push(luart.String(u.l, bytes))
	case terminated:
		text, _, ended := strings.Cut(u.data[u.offset:], "\x00")
		if !ended {
			luart.Errorf(u.l, "unfinished string in data")
		}
		u.offset += uint64(len(text)) + 1
		u.l.Push(luart.String(u.l, text))
	case unknown:
		u.refuse(fd)
	}
}

// popSize takes back the last result, which c0 uses as its size.
func (u *unpacker) popSize() uint64 {
	size, ok := luart.ToNumber(u.l.Get(-1))
	if !ok || u.l.GetTop() == u.base {
		luart.Errorf(u.l, "format 'c0' needs a previous size")
	}
	u.l.Pop(1)
	return luart.Unsigned(size)
}

func (u *unpacker) decode(fd field, bytes string) float64 {
	var bits uint64
	for i := range len(bytes) {
		bits |= uint64(bytes[i]) << (8 * u.significance(i, len(bytes)))
	}
	switch {
	case fd.kind == unsigned:
		return float64(bits)
	case fd.kind == signed:
		// Past eight bytes the sign's place wraps, as a shift does on x86-64.
		if sign := ^uint64(0) << ((8*fd.size - 1) & 63); bits&sign != 0 {
			bits |= sign
		}
		return float64(int64(bits))
	case fd.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	}
	return math.Float64frombits(bits)
}

func size(l *lua.LState) int {
	var total uint64
	for f := newFormat(l); f.rest != ""; {
		switch fd := f.next(); {
		case fd.kind == terminated:
			luart.ArgError(l, 1, "option 's' has no fixed size")
		case fd.kind == counted && fd.size == 0:
			luart.ArgError(l, 1, "option 'c0' has no fixed size")
		case fd.kind == unknown && !isLetter(fd.letter) && !isDigit(fd.letter):
			f.refuse(fd)
		default:
			total += f.gap(fd, total) + uint64(fd.size)
		}
	}
	return luart.ReturnNumber(l, float64(total))
}

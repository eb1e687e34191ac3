// Package cmsgpack is the `cmsgpack` library, with the bytes and errors of
// lua-cmsgpack 0.4.0. A length in the input is never trusted for allocation.
package cmsgpack

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// MessagePack's type bytes. Within a family, each next byte doubles the width of the number that follows.
const (
	fixMap    = 0x80
	fixArray  = 0x90
	fixString = 0xa0
	tagNil    = 0xc0
	tagFalse  = 0xc2
	tagTrue   = 0xc3
	tagFloat  = 0xca
	tagDouble = 0xcb
	tagUint8  = 0xcc
	tagInt8   = 0xd0
	tagStr8   = 0xd9
	tagList16 = 0xdc
	tagMap16  = 0xde
	fixMinus  = 0xe0
)

// maxNesting is the depth at which a table is packed as nil, which is how a cycle ends.
const maxNesting = 16

// New returns the table `cmsgpack`.
func New(l *lua.LState) *lua.LTable {
	scratch := new(luart.Scratch)
	t := luart.NewLibrary(l, []luart.Func{
		{Name: "pack", Run: func(l *lua.LState) int { return pack(l, scratch) }},
		{Name: "unpack", Run: func(l *lua.LState) int { return unpack(l, 0, 0) }},
		{Name: "unpack_one", Run: func(l *lua.LState) int { return unpackFrom(l, 1, 2) }},
		{Name: "unpack_limit", Run: func(l *lua.LState) int { return unpackFrom(l, luart.CheckInteger(l, 2), 3) }},
	})
	luart.SetString(l, t, "_NAME", lua.LString("cmsgpack"))
	luart.SetString(l, t, "_VERSION", lua.LString("lua-cmsgpack 0.4.0"))
	return t
}

type packer struct {
	l   *lua.LState
	out luart.Buffer
}

func pack(l *lua.LState, scratch *luart.Scratch) int {
	switch count := l.GetTop(); {
	case count == 0:
		luart.ArgError(l, 0, "MessagePack pack needs input.")
	case count > luart.MaxStack/2:
		luart.ArgError(l, 0, "Too many arguments for MessagePack pack.")
	}
	p := packer{l: l, out: scratch.Buffer(l)}
	for _, v := range luart.Args(l) {
		p.value(v, 0)
	}
	return luart.Return(l, scratch.Value(&p.out))
}

func (p *packer) value(v lua.LValue, depth int) {
	luart.Poll(p.l)
	switch v := v.(type) {
	case lua.LString:
		if len(v) < 32 {
			p.out.AddByte(fixString | byte(len(v)))
		} else {
			p.smallest(tagStr8, 1, uint64(len(v)))
		}
		p.out.AddString(string(v))
	case lua.LNumber:
		p.number(float64(v))
	case lua.LBool:
		if v {
			p.out.AddByte(tagTrue)
		} else {
			p.out.AddByte(tagFalse)
		}
	case *lua.LTable:
		p.table(v, depth)
	default:
		p.out.AddByte(tagNil)
	}
}

// tagged writes a type byte and the low bytes of n, the highest first.
func (p *packer) tagged(tag byte, width int, n uint64) {
	p.out.Grow(1 + width)
	p.out.Bytes = append(p.out.Bytes, tag)
	for i := width - 1; i >= 0; i-- {
		p.out.Bytes = append(p.out.Bytes, byte(n>>(8*i)))
	}
}

// smallest writes n in the first member of a family that is wide enough.
func (p *packer) smallest(tag byte, width int, n uint64) {
	for n>>(8*width) != 0 {
		tag, width = tag+1, width*2
	}
	p.tagged(tag, width, n)
}

func (p *packer) number(f float64) {
	switch n := luart.Integer(f); {
	case float64(n) == f:
		p.integer(n)
	case float64(float32(f)) == f:
		p.tagged(tagFloat, 4, uint64(math.Float32bits(float32(f))))
	default:
		p.tagged(tagDouble, 8, math.Float64bits(f))
	}
}

func (p *packer) integer(n int64) {
	switch {
	case n > math.MaxInt8:
		p.smallest(tagUint8, 1, uint64(n))
	case n >= -32:
		p.out.AddByte(byte(n))
	default:
		tag, width := byte(tagInt8), 1
		for n>>(8*width-1) != -1 {
			tag, width = tag+1, width*2
		}
		p.tagged(tag, width, uint64(n))
	}
}

func (p *packer) header(fixed, tag16 byte, count int) {
	if count < 16 {
		p.out.AddByte(fixed | byte(count))
	} else {
		p.smallest(tag16, 2, uint64(count))
	}
}

func (p *packer) table(t *lua.LTable, depth int) {
	if depth == maxNesting {
		p.out.AddByte(tagNil)
		return
	}
	if count, largest, ok := luart.ListShape(p.l, t); ok && count == largest {
		p.header(fixArray, tagList16, count)
		for i := 1; i <= count; i++ {
			p.value(luart.GetInt(t, i), depth+1)
		}
		return
	}
	count := 0
	for range luart.All(p.l, t) {
		count++
	}
	p.header(fixMap, tagMap16, count)
	for key, value := range luart.All(p.l, t) {
		p.value(key, depth+1)
		p.value(value, depth+1)
	}
}

// Package bitlib is the `bit` library (LuaBitOp): operations on 32 bits, with signed results.
package bitlib

import (
	"fmt"
	"math"
	"math/bits"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// New returns the table `bit`.
func New(l *lua.LState) *lua.LTable {
	return luart.NewLibrary(l, []luart.Func{
		{Name: "tobit", Run: unary(func(x uint32) uint32 { return x })},
		{Name: "bnot", Run: unary(func(x uint32) uint32 { return ^x })},
		{Name: "band", Run: fold(func(x, y uint32) uint32 { return x & y })},
		{Name: "bor", Run: fold(func(x, y uint32) uint32 { return x | y })},
		{Name: "bxor", Run: fold(func(x, y uint32) uint32 { return x ^ y })},
		{Name: "lshift", Run: shift(func(x uint32, n int) uint32 { return x << n })},
		{Name: "rshift", Run: shift(func(x uint32, n int) uint32 { return x >> n })},
		{Name: "arshift", Run: shift(func(x uint32, n int) uint32 { return uint32(int32(x) >> n) })},
		{Name: "rol", Run: shift(bits.RotateLeft32)},
		{Name: "ror", Run: shift(func(x uint32, n int) uint32 { return bits.RotateLeft32(x, -n) })},
		{Name: "bswap", Run: unary(bits.ReverseBytes32)},
		{Name: "tohex", Run: tohex},
	})
}

// operand rounds argument n to even and wraps it. Adding the constant leaves
// the integer in the low bits of the sum, and decides what larger numbers give.
func operand(l *lua.LState, n int) uint32 {
	const magic = 1<<52 + 1<<51
	return uint32(math.Float64bits(luart.CheckNumber(l, n) + magic))
}

func result(l *lua.LState, x uint32) int { return luart.ReturnNumber(l, float64(int32(x))) }

func unary(f func(uint32) uint32) lua.LGFunction {
	return func(l *lua.LState) int { return result(l, f(operand(l, 1))) }
}

// fold takes the further operands from the last one down, which is the order that Redis's errors show.
func fold(f func(x, y uint32) uint32) lua.LGFunction {
	return func(l *lua.LState) int {
		x := operand(l, 1)
		for n := l.GetTop(); n > 1; n-- {
			x = f(x, operand(l, n))
		}
		return result(l, x)
	}
}

func shift(f func(x uint32, n int) uint32) lua.LGFunction {
	return func(l *lua.LState) int { return result(l, f(operand(l, 1), int(operand(l, 2)%32))) }
}

// tohex gives as many low digits as its second argument says, in upper case if that is negative.
func tohex(l *lua.LState) int {
	const maxDigits = 8
	x, digits, format := operand(l, 1), int64(maxDigits), "%08x"
	if l.GetTop() > 1 {
		digits = int64(int32(operand(l, 2)))
	}
	if digits < 0 {
		digits, format = -digits, "%08X"
	}
	return luart.Return(l, luart.String(l, fmt.Sprintf(format, x)[maxDigits-min(digits, maxDigits):]))
}

package luart

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/internal/libm"
)

// Arithmetic applies one of the operators lua.OP_ADD to lua.OP_UNM, of which the last ignores b.
func Arithmetic(opcode int, a, b float64) float64 {
	switch opcode {
	case lua.OP_ADD:
		return a + b
	case lua.OP_SUB:
		return a - b
	case lua.OP_MUL:
		return a * b
	case lua.OP_DIV:
		return a / b
	case lua.OP_MOD:
		return modulo(a, b)
	case lua.OP_POW:
		return libm.Pow(a, b)
	}
	return -a
}

func modulo(a, b float64) float64 {
	// The conversion keeps the compiler from fusing this into one rounding.
	return a - float64(math.Floor(a/b)*b)
}

// Package mathlib is Lua 5.1's math library, with Redis's random numbers.
package mathlib

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/internal/libm"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

const radiansPerDegree = float64(math.Pi) / 180

// New returns the table `math`, whose random numbers come from random.
func New(l *lua.LState, random *Random) *lua.LTable {
	t := luart.NewLibrary(l, []luart.Func{
		{Name: "abs", Run: unary(math.Abs)},
		{Name: "acos", Run: unary(libm.Acos)},
		{Name: "asin", Run: unary(libm.Asin)},
		{Name: "atan2", Run: binary(libm.Atan2)},
		{Name: "atan", Run: unary(libm.Atan)},
		{Name: "ceil", Run: unary(math.Ceil)},
		{Name: "cosh", Run: unary(math.Cosh)},
		{Name: "cos", Run: unary(libm.Cos)},
		{Name: "deg", Run: unary(func(x float64) float64 { return x / radiansPerDegree })},
		{Name: "exp", Run: unary(libm.Exp)},
		{Name: "floor", Run: unary(math.Floor)},
		{Name: "fmod", Run: binary(libm.Mod)},
		{Name: "frexp", Run: frexp},
		{Name: "ldexp", Run: ldexp},
		{Name: "log10", Run: unary(libm.Log10)},
		{Name: "log", Run: unary(libm.Log)},
		{Name: "max", Run: extreme(1)},
		{Name: "min", Run: extreme(-1)},
		{Name: "modf", Run: modf},
		{Name: "pow", Run: binary(libm.Pow)},
		{Name: "rad", Run: unary(func(x float64) float64 { return x * radiansPerDegree })},
		{Name: "random", Run: random.draw},
		{Name: "randomseed", Run: random.seed},
		{Name: "sinh", Run: unary(math.Sinh)},
		{Name: "sin", Run: unary(libm.Sin)},
		{Name: "sqrt", Run: unary(libm.Sqrt)},
		{Name: "tanh", Run: unary(math.Tanh)},
		{Name: "tan", Run: unary(libm.Tan)},
	})
	luart.SetString(l, t, "pi", lua.LNumber(math.Pi))
	luart.SetString(l, t, "huge", lua.LNumber(math.Inf(1)))
	luart.SetString(l, t, "mod", luart.GetString(t, "fmod"))
	return t
}

func unary(f func(float64) float64) lua.LGFunction {
	return func(l *lua.LState) int { return luart.ReturnNumber(l, f(luart.CheckNumber(l, 1))) }
}

// binary checks the second argument first, which is the order that Redis's errors show.
func binary(f func(x, y float64) float64) lua.LGFunction {
	return func(l *lua.LState) int {
		y := luart.CheckNumber(l, 2)
		return luart.ReturnNumber(l, f(luart.CheckNumber(l, 1), y))
	}
}

// extreme gives max for the direction 1 and min for -1. A NaN wins only if it comes first.
func extreme(direction float64) lua.LGFunction {
	return func(l *lua.LState) int {
		best := luart.CheckNumber(l, 1)
		for n := 2; n <= len(luart.Args(l)); n++ {
			if x := luart.CheckNumber(l, n); x*direction > best*direction {
				best = x
			}
		}
		return luart.ReturnNumber(l, best)
	}
}

func frexp(l *lua.LState) int {
	fraction, exponent := math.Frexp(luart.CheckNumber(l, 1))
	return luart.ReturnNumber(l, fraction) + luart.ReturnNumber(l, float64(exponent))
}

func ldexp(l *lua.LState) int {
	exponent := luart.CheckInt(l, 2)
	return luart.ReturnNumber(l, math.Ldexp(luart.CheckNumber(l, 1), exponent))
}

func modf(l *lua.LState) int {
	x := luart.CheckNumber(l, 1)
	whole, fraction := math.Trunc(x), 0.0
	if whole != x {
		fraction = x - whole
	}
	return luart.ReturnNumber(l, whole) + luart.ReturnNumber(l, math.Copysign(fraction, x))
}

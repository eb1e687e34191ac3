package mathlib

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// The parameters of POSIX's rand48.
const (
	multiplier = 0x5DEECE66D
	increment  = 0xB
	seedSuffix = 0x330E
	firstSeed  = 0x1234ABCD
)

// Random is a rand48 generator. As in Redis 7.0, a server has one: it starts
// from a fixed seed, and each script goes on where the last one left it.
type Random struct {
	state uint64
}

// NewRandom returns a generator in the state of a server that has just started.
func NewRandom() *Random { return NewSeeded(firstSeed) }

// NewSeeded returns a generator in the state that math.randomseed(seed) leaves.
func NewSeeded(seed uint32) *Random { return &Random{state: uint64(seed)<<16 | seedSuffix} }

func (r *Random) seed(l *lua.LState) int {
	r.state = uint64(uint32(luart.CheckInt(l, 1)))<<16 | seedSuffix
	return 0
}

// fraction returns the next number, from 0 up to but not including 1.
func (r *Random) fraction() float64 {
	r.state = (r.state*multiplier + increment) % (1 << 48)
	return float64(r.state>>17%math.MaxInt32) / math.MaxInt32
}

func (r *Random) draw(l *lua.LState) int {
	fraction, low, args := r.fraction(), 1, l.GetTop()
	switch args {
	case 0:
		return luart.ReturnNumber(l, fraction)
	case 1:
	case 2:
		low = luart.CheckInt(l, 1)
	default:
		luart.Errorf(l, "wrong number of arguments")
	}
	high := luart.CheckInt(l, args)
	if low > high {
		luart.ArgError(l, args, "interval is empty")
	}
	// The count wraps at 32 bits, as it does in Redis.
	return luart.ReturnNumber(l, math.Floor(fraction*float64(int32(high-low+1)))+float64(low))
}

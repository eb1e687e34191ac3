package cmsgpack

import (
	"math"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

type unpacker struct {
	l    *lua.LState
	rest string
}

// unpackFrom unpacks from the offset in the given argument.
func unpackFrom(l *lua.LState, limit int64, offsetArg int) int {
	offset := luart.OptInteger(l, offsetArg, 0)
	l.SetTop(min(l.GetTop(), 1))
	return unpack(l, limit, offset)
}

// unpack gives up to limit values, after the offset at which to go on. Without a
// limit and an offset it gives all the values and nothing else.
func unpack(l *lua.LState, limit, offset int64) int {
	input := luart.CheckString(l, 1)
	switch {
	case offset < 0 || limit < 0:
		// Redis prints the input's length in the place of the limit.
		luart.Errorf(l, "Invalid request to unpack with offset of %d and limit of %d.", int32(offset), len(input))
	case offset > int64(len(input)):
		luart.Errorf(l, "Start offset %d greater than input length %d.", int32(offset), len(input))
	}
	u := unpacker{l: l, rest: input[offset:]}
	all, base := limit == 0 && offset == 0, l.GetTop()
	for count := int64(0); u.rest != "" && (all || count < limit); count++ {
		l.Push(u.value(l.GetTop()))
		luart.Of(l).Settle()
	}
	if !all {
		next := len(input) - len(u.rest)
		if u.rest == "" {
			next = -1
		}
		l.Insert(luart.Number(l, float64(next)), base+1)
	}
	return l.GetTop() - base
}

func (u *unpacker) take(n uint64) string {
	if n > uint64(len(u.rest)) {
		luart.Errorf(u.l, "Missing bytes in input.")
	}
	taken := u.rest[:n]
	u.rest = u.rest[n:]
	return taken
}

func (u *unpacker) unsigned(width uint64) (n uint64) {
	for _, c := range []byte(u.take(width)) {
		n = n<<8 | uint64(c)
	}
	return n
}

// value reads one value. Slots counts what Redis has on its Lua stack by then, which is what bounds nesting.
func (u *unpacker) value(slots int) lua.LValue {
	luart.Poll(u.l)
	tag := u.take(1)[0]
	if slots >= luart.MaxStack {
		luart.Errorf(u.l, "stack overflow (too many return values at once; use unpack_one or unpack_limit instead.)")
	}
	switch {
	case tag < fixMap || tag >= fixMinus:
		return luart.Number(u.l, float64(int8(tag)))
	case tag < fixArray:
		return u.hash(uint64(tag-fixMap), slots)
	case tag < fixString:
		return u.list(uint64(tag-fixArray), slots)
	case tag < tagNil:
		return luart.String(u.l, u.take(uint64(tag-fixString)))
	}
	switch tag {
	case tagNil:
		return lua.LNil
	case tagFalse, tagTrue:
		return lua.LBool(tag == tagTrue)
	case tagStr8, tagStr8 + 1, tagStr8 + 2:
		return luart.String(u.l, u.take(u.unsigned(1<<(tag-tagStr8))))
	case tagList16, tagList16 + 1:
		return u.list(u.unsigned(2<<(tag-tagList16)), slots)
	case tagMap16, tagMap16 + 1:
		return u.hash(u.unsigned(2<<(tag-tagMap16)), slots)
	}
	return luart.Number(u.l, u.number(tag))
}

func (u *unpacker) number(tag byte) float64 {
	switch {
	case tag == tagFloat:
		return float64(math.Float32frombits(uint32(u.unsigned(4))))
	case tag == tagDouble:
		return math.Float64frombits(u.unsigned(8))
	case tag >= tagUint8 && tag < tagInt8:
		// From 2^63 on this wraps to a negative number, as in Redis.
		return float64(int64(u.unsigned(1 << (tag - tagUint8))))
	case tag >= tagInt8 && tag < tagInt8+4:
		width := uint64(1) << (tag - tagInt8)
		unused := 64 - 8*width
		return float64(int64(u.unsigned(width)<<unused) >> unused)
	}
	luart.Errorf(u.l, "Bad data format in input.")
	return 0
}

func (u *unpacker) list(count uint64, slots int) lua.LValue {
	t := luart.NewTable(u.l, 0, 0)
	for i := range count {
		luart.SetInt(u.l, t, int(i)+1, u.value(slots+2))
	}
	return t
}

func (u *unpacker) hash(count uint64, slots int) lua.LValue {
	t := luart.NewTable(u.l, 0, 0)
	for range count {
		key := u.value(slots + 1)
		luart.Set(u.l, t, key, u.value(slots+2))
	}
	return t
}

package cmsgpack

import (
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/libtest"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

func TestALengthIsNotTrusted(t *testing.T) {
	l := luart.NewState()
	lib := New(l)
	luart.Of(l).SetMemoryLimit(1 << 20)
	for _, tag := range []string{"\xdb", "\xdd", "\xdf"} {
		_, err := libtest.Call(l, lib, "unpack", lua.LString(tag+"\xff\xff\xff\xff\x01"))
		require.EqualError(t, err, "Missing bytes in input.")
	}
}

// FuzzUnpack checks that whatever unpacks keeps its value when it is packed and unpacked again.
func FuzzUnpack(f *testing.F) {
	for _, seed := range []string{"\x92\x01\xa1a", "\x81\xa1k\xc3", "\xd1\xff\x7f", "\xcb\x3f\xb9\x99\x99\x99\x99\x99\x9a", "\xdc\x00\x01\xc0", "\xc1"} {
		f.Add(seed)
	}
	l := luart.NewState()
	lib := New(l)
	f.Fuzz(func(t *testing.T, input string) {
		first, err := libtest.Call(l, lib, "unpack_one", lua.LString(input))
		if err != nil || len(first) < 2 || depth(l, first[1]) > maxNesting {
			return
		}
		packed, err := libtest.Call(l, lib, "pack", first[1])
		require.NoError(t, err)
		second, err := libtest.Call(l, lib, "unpack", packed...)
		require.NoError(t, err)
		require.Len(t, second, 1)
		require.True(t, libtest.Same(l, first[1], second[0]))
	})
}

func depth(l *lua.LState, v lua.LValue) int {
	t, ok := v.(*lua.LTable)
	if !ok {
		return 0
	}
	deepest := 0
	for key, value := range luart.All(l, t) {
		deepest = max(deepest, depth(l, key), depth(l, value))
	}
	return deepest + 1
}

package structpack

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/libtest"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// FuzzUnpack checks that size, pack and unpack agree on how many bytes a format takes.
func FuzzUnpack(f *testing.F) {
	for _, format := range []string{">hH", "<i3I7", "!4bid", "Bc0s", "xc2 f", "i32", "z"} {
		f.Add(format, "\x02abcdefghijklmnopqrstuvwxyz\x000123456789", int64(1))
	}
	l := luart.NewState()
	lib := New(l)
	f.Fuzz(func(t *testing.T, format, data string, start int64) {
		size, sizeErr := libtest.Call(l, lib, "size", lua.LString(format))
		values, err := libtest.Call(l, lib, "unpack", lua.LString(format), lua.LString(data), lua.LNumber(start))
		if err != nil || start != 1 || sizeErr != nil && strings.Contains(format, "c") {
			return // c0 takes back the size that packing would need
		}
		last := len(values) - 1
		taken := int(values[last].(lua.LNumber)) - 1
		if sizeErr == nil {
			require.Equal(t, lua.LNumber(taken), size[0])
		}
		packed, err := libtest.Call(l, lib, "pack", append([]lua.LValue{lua.LString(format)}, values[:last]...)...)
		require.NoError(t, err)
		require.Len(t, packed[0].String(), taken)
	})
}

package layout

import (
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"
)

func TestMirrorsMatchGopherLua(t *testing.T) {
	l := lua.NewState(lua.Options{SkipOpenLibs: true, MinimizeStackMemory: true})
	state := reflect.ValueOf(l).Elem()
	pointee := func(field string) reflect.Type { return state.FieldByName(field).Type().Elem() }
	calls := state.FieldByName("stack").Elem().Type().Elem()

	for mirror, actual := range map[reflect.Type]reflect.Type{
		reflect.TypeFor[State]():     state.Type(),
		reflect.TypeFor[Registers](): pointee("reg"),
		reflect.TypeFor[Frame]():     pointee("currentFrame"),
		reflect.TypeFor[Upvalue]():   pointee("uvcache"),
		reflect.TypeFor[CallStack](): calls,
		reflect.TypeFor[Table]():     reflect.TypeFor[lua.LTable](),
	} {
		require.Equal(t, actual.Size(), mirror.Size(), mirror)
		require.Equal(t, actual.NumField(), mirror.NumField(), mirror)
		for i := range mirror.NumField() {
			want, got := actual.Field(i), mirror.Field(i)
			require.Equal(t, strings.ToLower(want.Name), strings.ToLower(got.Name), mirror)
			require.Equal(t, want.Offset, got.Offset, want.Name)
			require.Equal(t, shape(want.Type), shape(got.Type), want.Name)
		}
	}
	segment := calls.Field(0).Type.Elem().Elem()
	require.Equal(t, segment.Size(), reflect.TypeFor[[FramesPerSegment]Frame]().Size())
}

// shape is a type's kind, with the stand-ins for unexported types resolved.
func shape(t reflect.Type) reflect.Kind {
	switch {
	case t == reflect.TypeFor[iface]():
		return reflect.Interface
	case t.Kind() == reflect.UnsafePointer:
		return reflect.Pointer
	}
	return t.Kind()
}

func TestBoxesEqualConvertedValues(t *testing.T) {
	n, s := 2.5, Text([]byte("text"))
	require.True(t, Number(&n) == lua.LValue(lua.LNumber(2.5)))
	require.True(t, String(&s) == lua.LValue(lua.LString("text")))
	require.NotEqual(t, Address(Number(&n)), Address(String(&s)))
	require.Equal(t, TextAddress(s)+1, TextAddress(s[1:]))
}

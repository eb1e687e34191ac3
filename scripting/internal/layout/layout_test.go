package layout

import (
	"reflect"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"
)

func TestMirrorsMatchGopherLua(t *testing.T) {
	require.NoError(t, Check())
}

func TestAnyOtherLayoutIsNoticed(t *testing.T) {
	type inner struct{ A, B int }
	type mirror struct {
		Next *mirror
		In   []inner
	}
	type same struct {
		Next *same
		In   []struct{ A, B int }
	}
	require.NoError(t, comparison{}.compare(reflect.TypeFor[mirror](), reflect.TypeFor[same]()))

	for complaint, pair := range map[string][2]reflect.Type{
		"has B in place of A":    {reflect.TypeFor[inner](), reflect.TypeFor[struct{ B, A int }]()},
		"has 3 fields, not 2":    {reflect.TypeFor[struct{ A, B [3]byte }](), reflect.TypeFor[struct{ A, B, C [2]byte }]()},
		".A: uint is not":        {reflect.TypeFor[*inner](), reflect.TypeFor[*struct{ A, B uint }]()},
		"is not laid out as lay": {reflect.TypeFor[[]inner](), reflect.TypeFor[[]struct{ A, B, C int }]()},
		"map[int]int is not":     {reflect.TypeFor[map[string]int](), reflect.TypeFor[map[int]int]()},
		"func(int, int) is not":  {reflect.TypeFor[func(int)](), reflect.TypeFor[func(int, int)]()},
	} {
		require.ErrorContains(t, comparison{}.compare(pair[0], pair[1]), complaint)
	}
}

func TestBoxesEqualConvertedValues(t *testing.T) {
	n, s := 2.5, Text([]byte("text"))
	require.True(t, Number(&n) == lua.LValue(lua.LNumber(2.5)))
	require.True(t, String(&s) == lua.LValue(lua.LString("text")))
	require.NotEqual(t, Address(Number(&n)), Address(String(&s)))
	require.Equal(t, TextAddress(s)+1, TextAddress(s[1:]))
}

package luart

import (
	"maps"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"
	"pgregory.net/rapid"
)

func TestTableActsLikeAMap(t *testing.T) {
	l := NewState()
	keys := rapid.OneOf(
		rapid.Map(rapid.IntRange(-2, 40), func(i int) lua.LValue { return lua.LNumber(i) }),
		rapid.Map(rapid.StringMatching(`[a-d]{0,2}`), func(s string) lua.LValue { return lua.LString(s) }),
		rapid.SampledFrom([]lua.LValue{lua.LTrue, lua.LFalse, lua.LNumber(1.5), lua.LNumber(6e7), l, l.Env}),
	)
	rapid.Check(t, func(t *rapid.T) {
		table, model := NewTable(l, rapid.IntRange(0, 5).Draw(t, "items"), 0), map[lua.LValue]lua.LValue{}
		for i, key := range rapid.SliceOfN(keys, 20, 200).Draw(t, "keys") {
			if i%3 == 0 {
				Set(l, table, key, lua.LNil)
				delete(model, key)
			} else {
				Set(l, table, key, lua.LNumber(i))
				model[key] = lua.LNumber(i)
			}
			n := Len(table)
			require.True(t, IsNil(GetInt(table, n+1)) && (n == 0 || !IsNil(GetInt(table, n))))
		}
		require.True(t, maps.Equal(model, maps.Collect(All(l, table))))
		for key, value := Next(l, table, lua.LNil); !IsNil(key); key, value = Next(l, table, key) {
			require.Equal(t, value, Get(table, key))
			Set(l, table, key, lua.LNil)
			delete(model, key)
		}
		require.Empty(t, model)
	})
}

func TestFrozenTablesRefuseWrites(t *testing.T) {
	l := NewState()
	outer, inner := NewTable(l, 0, 0), NewTable(l, 1, 0)
	SetString(l, outer, "inner", inner)
	Freeze(l, outer)
	thrown := Catch(l, func() { SetInt(l, inner, 1, lua.LTrue) })
	require.Equal(t, lua.LString("Attempt to modify a readonly table"), thrown.Value)
}

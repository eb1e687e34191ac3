package luart

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"
)

func TestARecordIsLaidOutAsIfSetFieldByField(t *testing.T) {
	l, random := NewState(), rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		want := NewTable(l, 0, 0)
		var fields []lua.LValue
		for i := range random.IntN(2 * stagedFields) {
			key := lua.LString(strconv.Itoa(random.IntN(30)))
			Set(l, want, key, lua.LNumber(i))
			fields = append(fields, key, lua.LNumber(i))
		}
		got := NewRecord(l, fields)
		SetString(l, want, "later", lua.LTrue)
		SetString(l, got, "later", lua.LTrue)
		require.Equal(t, nodesOf(want), nodesOf(got))
	}
}

package compile_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/tandemkv/tandem/scripting/internal/compile"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

func TestRunningOutOfRegistersIsASyntaxError(t *testing.T) {
	_, err := compile.Source("return 1"+strings.Repeat(",1", 300), "@s")
	require.EqualError(t, err, "s:1: function or expression too complex")
}

// Whatever the source, the compiler gives a prototype or a syntax error, at once or lazily, and never panics.
func FuzzSource(f *testing.F) {
	f.Add("local a, b = 1, {x = 'y', ...} a, b.x = b[a] or -a, #b .. [[z]] return a:m(b)")
	f.Add("for k, v in next, t do while not k do local function f() return v end break end repeat until true end")
	f.Add("function a.b:c(...) if nil then elseif 0x1p2 < 1e3 then for i = 1, 2 do end else return arg end end --[=[ ]=]")
	f.Fuzz(func(t *testing.T, source string) {
		if _, err := compileBothWays(t, source); err != nil {
			require.IsType(t, &syntax.Error{}, err)
		}
	})
}

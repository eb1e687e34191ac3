package compile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/compile"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
	"github.com/tandemkv/tandem/scripting/internal/origin"
)

// compileBothWays requires Lazily to fail as Source does, and what it has deferred to compile. It counts those functions.
func compileBothWays(t *testing.T, source string) (deferred int, err error) {
	_, want := compile.Source(source, "@s")
	proto, err := compile.Lazily(source, "@s")
	require.Equal(t, want, err, source)
	if err != nil {
		return 0, err
	}
	for _, inner := range proto.FunctionPrototypes {
		if inner.Code == nil {
			deferred++
		}
		require.NotEmpty(t, origin.Of(inner).Ops(), source)
	}
	return deferred, nil
}

func TestNoFunctionIsDeferredThatWouldRunOutOfRegisters(t *testing.T) {
	// Each repeats its second and fourth part.
	for _, shape := range [][4]string{
		{"return 1", ",1"},
		{"", "local a "},
		{"", "local a ", "a, b[a], c.d = f(1, 2, 3), g'x', ... "},
		{"", "local a ", "for k in next, t do local c = function() return k end break end"},
		{"local a", ",a", " = f()"},
		{"a", ",a", " = f()"},
		{"a[b]", ",a[b]", " = f()"},
		{"f(", "1,", "1)"},
		{"return ", "{", "", "}"},
		{"return ", "{1,2,3,", "", "}"},
		{"return ", "a:m(1,", "1", ")"},
		{"return ", "f{", "", "}"},
		{"return a", "..a"},
		{"return ", "-a+(", "1", ")"},
		{"", "for k in next, t do ", "", "local c = function() return k end break end "},
		{"", "while a do do break end ", "", "local c c = function() return c end break end "},
		{"return function() return 1", ",1", " end"},
	} {
		deferrals := 0
		for n := 1; n <= 210; n += 1 + n/10 {
			body := shape[0] + strings.Repeat(shape[1], n) + shape[2] + strings.Repeat(shape[3], n)
			deferred, _ := compileBothWays(t, "local function f(...) "+body+" end")
			deferrals += deferred
		}
		require.Positive(t, deferrals, shape)
	}
}

func TestAStandInTakesNoRegisterFromAFullChunk(t *testing.T) {
	_, err := compileBothWays(t, strings.Repeat("local t = {} ", 199)+"function t.f() end")
	require.NoError(t, err)
}

func TestDeferredFunctionsRunAsTheOthersDo(t *testing.T) {
	for _, c := range []struct{ source, want string }{
		{"local a, b, t = 1, 2, {} local function f() t[a], a, b = b, b, a end f() return a .. b .. t[1]", "212"},
		{"local a = 'x' local function f() return a end local a = 'y' local function g() return a .. f() end return g()", "yx"},
		{"local f = 'outer' local f = function() return f end return f()", "outer"},
		{"local function f(n) return n < 2 and 1 or n * f(n - 1) end return f(5)", "120"},
		{"local a, b = 1, 2 local function f() local c = b return function() a = a + c return b end end f()() return a", "3"},
		{"local n = 0 local function up() n = n + 1 end local function get() return n end up() up() return get()", "2"},
		{"local t = {x = 1} function t:m(...) return self.x + arg.n end return t:m(7, 8)", "3"},
		{"local t = {function() return 'a' end, k = function() return 'b' end} return t[1]() .. t.k()", "ab"},
		{"local a, b = 1, 2 a, b = function() return b end, 5 return a()", "5"},
		{"local x = 'co' return coroutine.wrap(function() coroutine.yield(x) end)()", "co"},
		{"local x = 'tail' local function f() return x end return f()", "tail"},
		{"local u\n\nlocal function f\n(a)\n--[[\n]] return u.x\nend\nf()", "s:6: attempt to index upvalue 'u' (a nil value)"},
		{"local function f()\r\nerror('up', 2) end\r\nlocal function g()\r\nf() end g()", "s:4: up"},
	} {
		deferred, err := compileBothWays(t, c.source)
		require.NoError(t, err)
		require.Positive(t, deferred, c.source)

		vm := luavm.New()
		vm.Freeze()
		chunk, err := luavm.Compile(c.source, "@s")
		require.NoError(t, err)
		for range 2 {
			var got string
			if err := vm.Run(chunk, nil, nil, func(result lua.LValue) { got = strings.Clone(luart.Describe(result)) }); err != nil {
				got = err.Error()
			}
			require.Equal(t, c.want, got, c.source)
		}
	}
}

func TestAFunctionInABlockOrALongOneIsCompiledAtOnce(t *testing.T) {
	for _, source := range []string{
		"for i = 1, 2 do f = function() return i end end",
		"repeat local a until function() return a end",
		fmt.Sprintf("local function f() %s end", strings.Repeat("g() ", 2000)),
	} {
		deferred, err := compileBothWays(t, source)
		require.NoError(t, err)
		require.Zero(t, deferred, "%.50s", source)
	}
}

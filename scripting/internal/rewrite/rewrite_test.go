package rewrite_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/baselib"
	"github.com/tandemkv/tandem/scripting/internal/compile"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/rewrite"
	"github.com/tandemkv/tandem/scripting/internal/syntax"
)

type fault struct{ source, want string }

func faults() map[string][]fault {
	fifty := strings.Repeat("7,", 50)
	return map[string][]fault{
		"spreadLongArguments": {
			{"return select(220, " + strings.Repeat("nil,", 219) + "unpack{1, 2}, unpack{3, 4})", "1 3 4"},
		},
		"explicitKeys": {
			{"local t = {" + fifty + "k = tostring(1) .. 'x'} return #t, t[1], t[2]", "50 7 7"},
			{"local t = {" + fifty + "unpack{8, 9}} return #t, t[1], t[51]", "52 7 8"},
			{"local t = {" + strings.Repeat(fifty, 520) + "8} return #t, t[#t]", "26001 8"},
		},
		"singleValuedField": {
			{"local t = {'a', k = unpack{8, 9}} return #t, t.k", "1 8"},
		},
		"evaluateNumbers": {
			{"return 0010", "10"},
			{"return 1e999", "inf"},
			{"return 2^60 % 1000", "0"},
		},
		"outerNameInFunctionValue": {
			{"local f = 'outer' local f = function() return f end return f()", "outer"},
		},
		"assignThroughTemporaries": {
			{"local a, b = 1, 2 a, b = b, a return a, b", "2 1"},
			{"local t = {} local old = t t.x, t = 1, {} return old.x, t.x", "1 nil"},
			{"local t, x = {f = false}, 'old' x = t.f and 1 return x", "false"},
			{"local x, t = 1, {2} x = (t[1] or 3) and x return x", "1"},
			{"return (function(p) local q = 1 p = (tostring(p)) return p, q end)(5)", "5 1"},
			{"local t, i = {}, 1 local function f() i = 2 return 'v' end t[i] = f() return t[2]", "v"},
		},
		"hideConstantTests": {
			{"local n = 0 for _ in pairs{1, 2, 3} do if false then n = n + 7 n = n * 7 n = n - 7 n = -n end n = n + 1 end return n", "3"},
			{"local n = 0 for _ in pairs{1, 2, 3} do local x = false and n + n * n - n / n + n * n n = n + 1 end return n", "3"},
		},
		"padLoopHead": {
			{"local n = 0 for _ in pairs{1} do do break end n = n + 7 n = n * 7 n = n - 7 n = -n end return n + 2", "2"},
		},
		"closeOnBreak": {
			{"local f while true do do local v = 'kept' f = function() return v end break end end local a, b = 1, 2 return f()", "kept"},
		},
		"iteratorThroughLocals": {
			{"local t, n = {7, 8, 9}, 0 do local a, b, c = 1, 1, 1 end for _ in next, t do n = n + 1 end return n", "3"},
			{"local function f() return {g = pairs} end for k in f().g{x = 1} do return k end", "x"},
		},
	}
}

// A fault that no longer shows without its rewrite means that the rewrite can go.
func TestEachRewriteMendsItsFaults(t *testing.T) {
	all := faults()
	for _, name := range rewrite.RuleNames() {
		t.Run(name, func(t *testing.T) {
			require.NotEmpty(t, all[name], "a rewrite without a test")
			for _, f := range all[name] {
				require.Equal(t, f.want, run(build(t, f.source, "")), "%.200s", f.source)
				require.NotEqual(t, f.want, run(build(t, f.source, name)), "%.200s", f.source)
			}
		})
	}
}

func TestPooledConstantsKeepTheirMeaning(t *testing.T) {
	var source strings.Builder
	source.WriteString("local t = {}\n")
	for i := range 1000 {
		fmt.Fprintf(&source, "t.k%d = %d ", i, i)
	}
	source.WriteString(`function t:late(x) return self.k999 + x end
		fresh = 'global'
		return t:late(0.5), fresh, t.k700 > 699.5, select(2, pcall(function() t.missing() end))`)
	require.Equal(t, "999.5 global true test:4: attempt to call field 'missing' (a nil value)", run(build(t, source.String(), "")))
}

func TestLinesSurviveRewriting(t *testing.T) {
	source := "local a, t = 1\na, t.x =\n2,\n3\n"
	require.Equal(t, "test:4: attempt to index local 't' (a nil value)", run(build(t, source, "")))
}

func build(t *testing.T, source, without string) *lua.FunctionProto {
	t.Helper()
	chunk, err := syntax.Parse(source, "=test")
	require.NoError(t, err)
	if without == "" {
		rewrite.Apply(chunk)
	} else {
		rewrite.ApplyWithout(chunk, without)
	}
	var proto *lua.FunctionProto
	func() {
		defer func() { _ = recover() }() // some faults crash the compiler, and leave no prototype
		proto, _ = compile.Tree(chunk, "=test")
	}()
	return proto
}

// run gives a chunk's results, or how it failed: a miscompiled one may crash or spin.
func run(proto *lua.FunctionProto) (outcome string) {
	defer func() {
		if p := recover(); p != nil {
			outcome = fmt.Sprint("crashed: ", p)
		}
	}()
	l := luart.NewState()
	polls := 0
	baselib.Open(l, l.Env)
	luart.Of(l).SetHook(func() error {
		if polls++; polls > 25 {
			return errors.New("spins")
		}
		return nil
	})
	l.Push(l.NewFunctionFromProto(proto))
	if thrown := luart.PCall(l, 0, lua.MultRet, nil); thrown != nil {
		return luart.Describe(thrown.Value)
	}
	var results []string
	for i := range l.GetTop() {
		results = append(results, luart.Describe(l.Get(i+1)))
	}
	return strings.Join(results, " ")
}

package luavm_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
)

func newVM() *luavm.VM {
	vm := luavm.New()
	vm.Freeze()
	return vm
}

func compile(t testing.TB, source string) *luavm.Chunk {
	t.Helper()
	chunk, err := luavm.Compile(source, "@user_script")
	require.NoError(t, err)
	return chunk
}

// eval gives a script's result as text, with a list's items joined by commas.
func eval(t testing.TB, vm *luavm.VM, source string, args ...string) (text string, err error) {
	t.Helper()
	var argv [][]byte
	for _, arg := range args {
		argv = append(argv, []byte(arg))
	}
	err = vm.Run(compile(t, source), nil, argv, func(v lua.LValue) { text = show(v) })
	return text, err
}

func show(v lua.LValue) string {
	list, ok := v.(*lua.LTable)
	if !ok {
		return luart.Describe(v)
	}
	items := make([]string, luart.Len(list))
	for i := range items {
		items[i] = show(luart.GetInt(list, i+1))
	}
	return strings.Join(items, ",")
}

func requireResult(t *testing.T, vm *luavm.VM, want, source string, args ...string) {
	t.Helper()
	got, err := eval(t, vm, source, args...)
	require.NoError(t, err, source)
	require.Equal(t, want, got, source)
}

func TestErrorsCarryValueAndPosition(t *testing.T) {
	_, err := eval(t, newVM(), "local t = {}\n\nreturn t.a.b")
	require.Equal(t, &luavm.Error{
		Value:  lua.LString("user_script:3: attempt to index field 'a' (a nil value)"),
		Source: "@user_script",
		Line:   3,
	}, err)
}

func TestARunLeavesNothingBehind(t *testing.T) {
	vm := newVM()
	vm.SetDeprecatedAPI(true)
	for _, attempt := range []string{
		"ARGV.x = 1 ARGV[3] = 2 KEYS[1] = 3",
		"setmetatable(ARGV, {__index = function() return 1 end}) setmetatable(KEYS, {__metatable = 1})",
		"setfenv(0, {}) setfenv(1, {})",
		"x = 1", "rawset(_G, 'x', 1)", "table.x = 1", "getmetatable('').x = 1", "getmetatable(_G).x = 1",
		"ARGV.x = 1 error(ARGV)",
	} {
		_, _ = eval(t, vm, attempt, "a", "b", "c", "d")
		requireResult(t, vm, "1,0,true", `
			local clean = getfenv(0) == _G and getfenv(1) == _G and next(KEYS) == nil and next(ARGV, 1) == nil
			for _, t in ipairs{_G, table, ARGV, getmetatable(''), getmetatable(_G)} do clean = clean and rawget(t, 'x') == nil end
			return {#ARGV, #KEYS, clean and not getmetatable(ARGV) and not getmetatable(KEYS)}`, "a")
	}
}

func TestLoadedFunctionsSeeTheFullGlobals(t *testing.T) {
	vm := newVM()
	l := vm.State()
	var registered lua.LValue
	globals := luart.NewLibrary(l, []luart.Func{{Name: "register", Run: func(l *lua.LState) int {
		registered = l.Get(1)
		return 0
	}}})
	require.ErrorContains(t, vm.Load(compile(t, "return type(1)"), globals), "nonexistent global variable 'type'")
	require.NoError(t, vm.Load(compile(t, `
		local calls = 0
		register(function(keys, args)
			calls = calls + 1
			return {calls, type(keys), args[1], rawget(_G, 'ARGV') == nil, (pcall(function() return register end))}
		end)`), globals))

	for _, want := range []string{"1,table,a,true,false", "2,table,a,true,false"} {
		require.NoError(t, vm.Call(registered, nil, [][]byte{[]byte("a")}, func(v lua.LValue) {
			require.Equal(t, want, show(v))
		}))
	}
}

func TestAGoPanicPassesThroughAndTheVMGoesOn(t *testing.T) {
	vm := luavm.New()
	bug := errors.New("bug")
	vm.SetGlobal("crash", vm.State().NewFunction(func(*lua.LState) int { panic(bug) }))
	vm.Freeze()
	require.PanicsWithValue(t, bug, func() { _, _ = eval(t, vm, "pcall(coroutine.wrap(function() crash() end))") })
	requireResult(t, vm, "nil", "return coroutine.running()")
}

// dirty fills more tables, fields and strings of each size than a VM keeps spare.
const dirty = `local all = {}
	for i = 1, 3000 do
		all[i] = setmetatable({i + 0.5, 'x' .. i, name = ARGV[1] .. i}, {__index = function() return 'leaked' end})
	end
	return all[1].name .. all[100][2] .. all[1][1]`

func TestReusedMemoryStartsClean(t *testing.T) {
	vm := newVM()
	for _, text := range []string{"", "short", strings.Repeat("medium", 20), strings.Repeat("long", 500)} {
		requireResult(t, vm, text+"1x1001.5", dirty, text)
		requireResult(t, vm, "0", `local found = 0
			for i = 1, 3000 do
				local t = i % 2 == 0 and {nil, nil, other = 1} or {nil, nil, nil, nil, nil, other = 1}
				t.other = nil
				if next(t) or t.name or getmetatable(t) then found = found + 1 end
			end
			return found`)
	}
}

func TestAnErrorsValueLastsUntilTheNextRun(t *testing.T) {
	vm := newVM()
	medium := strings.Repeat("m", 100)
	requireResult(t, vm, "a1x1001.5", dirty, "a")
	_, err := eval(t, vm, "error({ARGV[1] .. '!', ARGV[2], ARGV[3] + 0.25})", "short", medium, "7")
	failure, _ := errors.AsType[*luavm.Error](err)
	require.Equal(t, "short!,"+medium+",7.25", show(failure.Value))
	requireResult(t, vm, "a1x1001.5", dirty, "a")
	requireResult(t, vm, strings.Repeat("z", 100)+"1x1001.5", dirty, strings.Repeat("z", 100))
}

func TestOneInstructionReadsFromManyTables(t *testing.T) {
	requireResult(t, newVM(), "function,nil,number,function,nil,string", `local own, kinds = {concat = 1}, {}
		for round = 1, 2 do
			for _, t in ipairs({table, coroutine, own}) do kinds[#kinds + 1] = type(t.concat) end
			own.concat = 'changed'
		end
		return kinds`)
}

package luavm_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/cmsgpack"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
	"github.com/tandemkv/tandem/scripting/internal/strlib"
)

const megabyte = 1 << 20

func limitedVM(limit int64) *luavm.VM {
	vm := luavm.New()
	vm.SetGlobal("string", strlib.New(vm.State()))
	vm.SetGlobal("cmsgpack", cmsgpack.New(vm.State()))
	vm.Freeze()
	vm.SetMemoryLimit(limit)
	return vm
}

func TestTheHookEndsARunAnywhere(t *testing.T) {
	killed := errors.New("killed")
	vm := limitedVM(0)
	calls := 0
	vm.SetHook(func() error {
		// Only once: a run that could swallow the error would go on for ever.
		if calls++; calls == 2 {
			return killed
		}
		return nil
	})
	for _, source := range []string{
		"while true do end",
		"local a, b = 1, 2 while a < b do a = a * 1 end",
		"local function f() return f() end f()",
		"while true do pcall(function() while true do end end) end",
		"while true do xpcall(function() while true do end end, function() end) end",
		"while true do xpcall(error, function() while true do end end) end",
		"while true do coroutine.resume(coroutine.create(function() while true do end end)) end",
		"while true do pcall(coroutine.wrap(function() coroutine.wrap(function() while true do end end)() end)) end",
		"while true do loadstring(string.rep('f() ', 1e4)) end",
		"while true do string.rep('x', 1e7) end",
		"while true do load(function() return ' ' end) end",
		"for _ in setmetatable({}, {__call = type}) do end",
		"table.sort({1, 2}, function() while true do end end)",
		"table.insert({}, -2^31 + 1, 0)",
		"return setmetatable({}, {__index = function() while true do end end}).x",
		"string.find(string.rep('a', 60), string.rep('a*', 60) .. 'b')",
	} {
		calls = 0
		_, err := eval(t, vm, source)
		require.Equal(t, &luavm.Error{Value: lua.LNil, Cause: killed, Source: "@user_script", Line: 1}, err, source)
		calls = 2
		requireResult(t, vm, "nil", "return coroutine.running()")
	}
}

func TestGrowthEndsAtTheMemoryLimit(t *testing.T) {
	vm := limitedVM(2 * megabyte)
	for _, source := range []string{
		"return string.rep('x', 2e9)",
		"local s = 'x' while true do s = s .. s end",
		"local t = {} for i = 1, 1e9 do t[i] = true end",
		"local t = {} for i = 1, 1e9 do t[i + 0.5] = i end",
		"local t = {} for i = 1, 1e9 do table.insert(t, 'item' .. i) end",
		"local t while true do t = {t} end",
		"local t while true do t = setmetatable({}, t) end",
		"local f while true do local g = f f = function() return g end end",
		"local c while true do local d = c c = coroutine.wrap(function() coroutine.yield(d) end) c() end",
		"local t = {} for i = 1, 1e9 do t[i] = loadstring('return 1') end",
		"local t, s = {}, string.rep('x', 1e5) for i = 1, 1e3 do t[i] = s end return table.concat(t)",
		"local function f(...) return 1 + f(1, ...) end f(unpack({}, 1, 5000))",
		"local function f(s) return f(s .. 'x') .. s end f(string.rep('x', 1e4))",
		"local s = string.rep('x', 1e3) load(function() return s end)",
		"local function f(...) return arg end local t = {} for i = 1, 1e4 do t[i] = f(unpack(t, 1, 500)) end",
		"local s = string.rep('x', 1e5) local function g() (s .. 'y'):gsub('y', g) end g()",
		"while true do pcall(string.rep, 'x', 1e9) end",
		"while true do coroutine.resume(coroutine.create(function() local s = 'x' while true do s = s .. s end end)) end",
	} {
		_, err := eval(t, vm, source)
		require.ErrorIs(t, err, luart.ErrMemoryLimit, source)
		requireResult(t, vm, "1000000", "return #string.rep('x', 1e6)")
	}
}

func TestOnlyLiveMemoryCounts(t *testing.T) {
	vm := limitedVM(2 * megabyte)
	for _, source := range []string{
		"for i = 1, 100 do local s = string.rep('x', 5e5) end",
		"for i = 1, 5e4 do local t = {i, x = 'item' .. i} end",
		"for i = 1, 3e3 do coroutine.wrap(function() coroutine.yield() end)() end",
		"local t, s = {}, string.rep('x', 1e6) for i = 1, 1e4 do t[i] = s end for i = 1, 50 do string.rep('y', 1e5) end",
		"local t = {} for i = 1, 100 do t[i] = string.rep('x', 5e5):sub(1, 100) end",
		"local seen = {} seen[60000000] = true seen[5000000] = true assert(#seen == 0 and seen[60000000])",
		"local queue = {} for i = 1, 1e5 do queue['k' .. i] = i queue['k' .. i - 10] = nil end",
		"local t = {} for i = 1, 3e4 do t[i] = i end table.sort(t, function(a, b) return a % 97 < b % 97 end) assert(gcinfo() < 2048)",
		"string.rep('x', 2e5):gsub('.', function() end)",
		"string.rep('x', 2e5):gsub('()(.)', function() end)",
		"string.rep('x', 2e5):gsub('.', {})",
		"string.rep('x', 2e5):gsub('.', setmetatable({}, {__index = function() end}))",
		"string.rep('x', 2e5):gsub('.', string.upper)",
		"local t = {} for i = 1, 2^16 do t[i] = true end local s = string.rep('x', 8e5) for i = 1, 9 do table.foreachi(t, function() end) end",
		"local t = {} for i = 1, 2^16 do t[i] = true end local s = string.rep('x', 8e5) for i = 1, 9 do table.foreach(t, function() end) end",
		"local t = {} for i = 1, 2^16 do t[i] = true end local s = string.rep('x', 8e5) for i = 1, 9 do table.maxn(t) end",
		"local s = '\\220\\255\\255' .. string.rep('\\195', 65535) local pad = string.rep('x', 2e5) for i = 1, 9 do cmsgpack.unpack(s) end",
	} {
		_, err := eval(t, vm, source)
		require.NoError(t, err, source)
	}
}

// With a walk for each call this would run for many minutes.
func TestCountingMemoryOftenStaysLinear(t *testing.T) {
	requireResult(t, limitedVM(0), "true", `
		local t, before = {}, collectgarbage('count')
		for i = 1, 2e5 do t[i] = {i} collectgarbage('count') gcinfo() end
		return collectgarbage('count') - before > 2e5 * 100 / 1024`)
}

func TestTheCountOfMemoryRisesWithAllocationAndFallsAtACollection(t *testing.T) {
	vm := limitedVM(0)
	for range 2 {
		requireResult(t, vm, "true,true,true", `
			local function count() return collectgarbage('count') end
			local empty = count()
			local large = string.rep('x', 2^20)
			local full = count()
			local small = string.rep('x', 2^12)
			local fuller = count()
			large = nil
			collectgarbage()
			return {(full - empty - 1024)^2 < 64, (fuller - full - 4)^2 < 1, count() < empty + 16}`)
	}
}

func TestArgumentsCountOnce(t *testing.T) {
	half := strings.Repeat("x", 700_000)
	requireResult(t, limitedVM(2*megabyte), "2", "for i = 1, 50 do string.rep('y', 1e5) end return #ARGV", half, half)
}

func TestEndlessRecursionIsAnError(t *testing.T) {
	vm := limitedVM(512 * megabyte)
	for source, want := range map[string]string{
		"local function f() return 1 + f() end f()":                                            "user_script:1: stack overflow",
		"coroutine.wrap(function() local function f() return 1 + f() end f() end)()":           "user_script:1: stack overflow",
		"local t = {} setmetatable(t, {__call = function() t() end})()":                        "user_script:1: stack overflow",
		"local function f() coroutine.wrap(f)() end f()":                                       "C stack overflow",
		"return setmetatable({}, {__index = function(t) return t.x end}).x":                    "C stack overflow",
		"local m = {__lt = function(a, b) return a < b end} m = setmetatable({}, m) m = m < m": "C stack overflow",
		"local function f() table.sort({1, 2}, f) end f()":                                     "C stack overflow",
		"local function f() for _ in f do end end f()":                                         "C stack overflow",
		"tostring(setmetatable({}, {__tostring = tostring}))":                                  "C stack overflow",
		"local t = {} t.__index = t return setmetatable(t, t).x":                               "loop in gettable",
		"local t = {} t.__newindex = t setmetatable(t, t).x = 1":                               "loop in settable",
		"local function f() return 1 + f() end error(select(2, xpcall(f, f)))":                 "error in error handling",
		"error(select(2, xpcall(error, error)))":                                               "error in error handling",
	} {
		_, err := eval(t, vm, source)
		require.ErrorContains(t, err, want, source)
	}
	requireResult(t, vm, "false,handled", "local function f() return 1 + f() end return {xpcall(f, function() return type(f) and 'handled' end)}")
}

// Each of these would run for minutes if a step were linear in the table's size.
func TestBigTablesStayLinear(t *testing.T) {
	requireResult(t, limitedVM(0), "399999,0", `
		local t = {}
		for i = 1, 2e5 do t[#t + 1] = 'x' end
		local length = #table.concat(t, ',')
		for i = 1, 1e5 do t[#t] = nil end
		while table.remove(t) do end
		return {length, #t}`)
}

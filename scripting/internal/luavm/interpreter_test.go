package luavm_test

import (
	"strings"
	"testing"
)

// Each script takes a number out of a register in its own way, and then overwrites the register.
func TestANumberOutlivesItsRegister(t *testing.T) {
	const prelude = `local half, t = ARGV[1] + 0, {}
		local function deep(n) if n > 0 then deep(n - 1) end end
		local function id(...) return ... end
		local function second(_, v) t[#t + 1] = v end
		`
	for _, body := range []string{
		"t[i] = x",
		"t[i] = ({x})[1]",
		"t[i] = ({id(x)})[1]",
		"t[i] = ({k = x}).k",
		"t[i] = next({[x] = true})",
		"t[i] = nil or x",
		"table.insert(t, x)",
		"deep(500 * i) t[i] = x",
		"local y = x x = 0 t[i] = y",
		"t[i] = select(2, pcall(function() return x end))",
		"t[i] = select(2, pcall(function() error(x + 0, 0) end))",
		"t[i] = (function(...) return arg end)(x)[1]",
		"t[i] = (function(a, ...) return id(..., a) end)(0, x)",
		"t[i] = coroutine.wrap(function() coroutine.yield(x + 0) end)()",
		"t[i] = coroutine.wrap(function() return x + 0 end)()",
		"local y coroutine.wrap(function() local z = x + 0 y = z z = 0 + i end)() t[i] = y",
		"local f do local y = x + 0 f = function() return y end end local z = i + 9 t[i] = f()",
		"local f do local y f = function(v) y = v or y return y end end f(x + 0) f() t[i] = f()",
		"local f pcall(function() local y = x + 0 f = function() return y end error() end) id(i + 1, i + 2, i + 3) t[i] = f()",
		"setmetatable({}, {__call = second})(x)",
		"local _ = setmetatable({}, {__index = second})[x]",
		"setmetatable({}, {__newindex = second})[x] = 1",
		"local _ = setmetatable({}, {__add = second}) + x",
		"local _ = setmetatable({}, {__concat = second}) .. x",
		"for _ in second, nil, x do end",
	} {
		requireResult(t, newVM(), "1.5,2.5,3.5", prelude+"for i = 1, 3 do local x = i + half "+body+" end return t", "0.5")
	}
}

func TestClosuresShareTheirVariables(t *testing.T) {
	requireResult(t, newVM(), "3,30,2,20", `local made = {}
		for i = 1, 2 do
			local low, high = i, 10 * i
			made[i] = {function() high = high + 20 low = low + 2 end, function() return low, high end}
		end
		made[1][1]()
		local a, b = made[1][2]()
		return {a, b, made[2][2]()}`)
}

func TestAFrameHasRoomForItsClosuresAndLoopVariables(t *testing.T) {
	closures := "local function f(...) return select('#', ...) end return f(" + strings.Repeat("function() end, ", 89) + "function() end)"
	requireResult(t, newVM(), "90", closures)
	requireResult(t, newVM(), "1,nil", "for a, b, c, d, e, f, g in next, {7} do return {a, tostring(g)} end")
}

func TestParenthesesCutAReturnedCallToOneValue(t *testing.T) {
	requireResult(t, newVM(), "1", "local function f() return (select(1, 7, 8, 9)) end return select('#', f())")
}

// A run's strings take the places of the last run's.
func TestAKeysHashIsNotTakenForThatOfAnEarlierString(t *testing.T) {
	vm := newVM()
	for _, key := range []string{"the_first_key", "the_other_key"} {
		requireResult(t, vm, "true", "return ({the_first_key = true, the_other_key = true})[ARGV[1]]", key)
	}
}

func TestAGrownArgumentListLeavesNothingBehind(t *testing.T) {
	vm := newVM()
	for range 3 {
		requireResult(t, vm, "a,b,20", `local own = {1, 2, 3, 4, 5, 6, 7, 8}
			for i = 3, 20 do own[i], ARGV[i] = i, i end
			return {ARGV[1], ARGV[2], #ARGV}`, "a", "b")
	}
}

package luavm_test

import (
	"testing"

	"github.com/stretchr/testify/require"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
)

// BenchmarkRun times the VM alone: redis.call gives back its last argument.
func BenchmarkRun(b *testing.B) {
	vm := luavm.New()
	vm.SetGlobal("redis", luart.NewLibrary(vm.State(), []luart.Func{{Name: "call", Run: func(*lua.LState) int { return 1 }}}))
	vm.Freeze()
	keys, args := [][]byte{[]byte("4711")}, [][]byte{[]byte("200")}
	for _, c := range []struct{ name, source string }{
		{"empty", "return 1"},
		{"counter", `local n = tonumber(redis.call('GET', KEYS[1]) or '0') + 1
			redis.call('SET', KEYS[1], n)
			return n`},
		{"list", `local t, sum = {}, 0
			for i = 1, tonumber(ARGV[1]) do t[i] = i * 3 % 17 end
			for _, v in ipairs(t) do if v > 4 then sum = sum + v end end
			return sum`},
		{"records", `local sum = 0
			for i = 1, 50 do
				local job = {id = i, name = 'job:' .. i}
				job.due = job.id * 2
				for _ in pairs(job) do sum = sum + 1 end
			end
			return sum`},
		{"calls", `local function fib(n) if n < 2 then return n end return fib(n - 1) + fib(n - 2) end
			return fib(12)`},
		{"errors", "for i = 1, 10 do pcall(error, 'x') end"},
		{"coroutine", "for i in coroutine.wrap(function() for i = 1, 50 do coroutine.yield(i) end end) do end"},
	} {
		b.Run(c.name, func(b *testing.B) {
			chunk := compile(b, c.source)
			b.ReportAllocs()
			for b.Loop() {
				if err := vm.Run(chunk, keys, args, func(lua.LValue) {}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkCompile(b *testing.B) {
	b.ReportAllocs()
	for b.Loop() {
		_, err := luavm.Compile(`local n = tonumber(redis.call('GET', KEYS[1]) or '0') + 1 return n`, "@user_script")
		require.NoError(b, err)
	}
}

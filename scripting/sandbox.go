package scripting

import (
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/bitlib"
	"github.com/tandemkv/tandem/scripting/internal/cjson"
	"github.com/tandemkv/tandem/scripting/internal/cmsgpack"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
	"github.com/tandemkv/tandem/scripting/internal/mathlib"
	"github.com/tandemkv/tandem/scripting/internal/strlib"
	"github.com/tandemkv/tandem/scripting/internal/structpack"
)

// A sandbox is a VM with all of the libraries.
type sandbox struct {
	*luavm.VM
	json *cjson.Library
	// compile is for the libraries that are loaded into it.
	compile func(source, chunkName string) (*luavm.Chunk, error)
}

func newSandbox(random *mathlib.Random, api func(*lua.LState) *lua.LTable, hook func() error) *sandbox {
	vm := luavm.New()
	l := vm.State()
	s := &sandbox{VM: vm, json: cjson.New(l), compile: luavm.Compile}
	vm.SetGlobal("string", strlib.New(l))
	vm.SetGlobal("math", mathlib.New(l, random))
	vm.SetGlobal("cjson", s.json.Table)
	vm.SetGlobal("struct", structpack.New(l))
	vm.SetGlobal("cmsgpack", cmsgpack.New(l))
	vm.SetGlobal("bit", bitlib.New(l))
	vm.SetGlobal("os", osLibrary(l))
	redis := api(l)
	vm.SetGlobal("redis", redis)
	vm.SetGlobal("server", redis)
	vm.Freeze()
	vm.SetHook(hook)
	return s
}

// osLibrary has only os.clock. A script never waits, so the time that passes can stand for processor time.
func osLibrary(l *lua.LState) *lua.LTable {
	start := time.Now()
	clock := func(l *lua.LState) int { return luart.Return(l, luart.Number(l, time.Since(start).Seconds())) }
	return luart.NewLibrary(l, []luart.Func{{Name: "clock", Run: clock}})
}

// prepare readies the sandbox for a run.
func (s *sandbox) prepare(memoryLimit int64, deprecatedAPI bool) {
	s.SetDeprecatedAPI(deprecatedAPI)
	s.json.Reset()
	s.SetMemoryLimit(memoryLimit)
}

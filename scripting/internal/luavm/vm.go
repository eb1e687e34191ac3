// Package luavm is the sandboxed Lua 5.1 that scripts run in.
//
// Make a VM, give it its libraries with SetGlobal, Freeze it, and then run
// chunks on it, one at a time. From Freeze on, everything that two runs have
// in common is read-only, so no script leaves anything behind for the next.
// Only the functions of a chunk that Load has run keep their upvalues.
package luavm

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/baselib"
	"github.com/tandemkv/tandem/scripting/internal/compile"
	"github.com/tandemkv/tandem/scripting/internal/corolib"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/tablelib"
)

// A VM is one Lua state. It is not safe for concurrent use, and needs no closing.
type VM struct {
	l       *lua.LState
	runtime *luart.Runtime
	globals *lua.LTable
	// strict is the metatable that makes reading an unknown global an error.
	strict *lua.LTable

	// deprecated are the places of baselib.Deprecated among the globals.
	deprecated      []*lua.LValue
	offerDeprecated bool

	// loaded is set by Load, whose functions can keep a run's values.
	loaded bool

	// A run of a chunk reuses these.
	main       lua.LFunction
	keys, argv globalList
}

// A globalList is KEYS or ARGV.
type globalList struct {
	table *lua.LTable
	slot  *lua.LValue  // its place among the globals
	items []lua.LValue // the table's array part when the run began, if that is short
}

// New makes a VM with the base, table and coroutine libraries.
func New() *VM {
	l := luart.NewState()
	vm := &VM{l: l, runtime: luart.Of(l), globals: l.Env}
	vm.strict = luart.NewLibrary(l, []luart.Func{{Name: "__index", Run: unknownGlobal}})
	baselib.Open(l, vm.globals)
	vm.SetGlobal("table", tablelib.New(l))
	vm.SetGlobal("coroutine", corolib.New(l))
	return vm
}

// State is the VM's main state, for making libraries and other values.
func (vm *VM) State() *lua.LState { return vm.l }

// SetGlobal adds a global, before Freeze. The table named "string" also
// provides the methods of strings.
func (vm *VM) SetGlobal(name string, value lua.LValue) {
	luart.SetString(vm.l, vm.globals, name, value)
}

// Freeze makes the globals and every table in them read-only. It comes once,
// before the first run.
func (vm *VM) Freeze() {
	l := vm.l
	vm.runtime.StringMeta = luart.NewTable(l, 0, 1)
	luart.SetString(l, vm.runtime.StringMeta, "__index", luart.GetString(vm.globals, "string"))
	luart.Freeze(l, vm.runtime.StringMeta)
	vm.runtime.StringMethods, _ = luart.GetString(vm.globals, "string").(*lua.LTable)

	// All of these must be in place before a slot is taken, since a new key may move the others.
	vm.SetGlobal("KEYS", lua.LTrue)
	vm.SetGlobal("ARGV", lua.LTrue)
	for _, f := range baselib.Deprecated() {
		vm.SetGlobal(f.Name, lua.LTrue)
	}
	vm.protect(vm.globals)
	vm.keys = globalList{table: emptyTable(), slot: vm.vacate("KEYS")}
	vm.argv = globalList{table: emptyTable(), slot: vm.vacate("ARGV")}
	for _, f := range baselib.Deprecated() {
		vm.deprecated = append(vm.deprecated, vm.vacate(f.Name))
	}
}

// vacate makes a global nil, and gives the place where the VM may set it again.
func (vm *VM) vacate(name string) *lua.LValue {
	slot := luart.Slot(vm.l, vm.globals, lua.LString(name))
	*slot = lua.LNil
	return slot
}

// SetDeprecatedAPI offers or withdraws getfenv, setfenv and newproxy, after Freeze.
func (vm *VM) SetDeprecatedAPI(offer bool) {
	if offer == vm.offerDeprecated {
		return
	}
	vm.offerDeprecated = offer
	for i, f := range baselib.Deprecated() {
		if *vm.deprecated[i] = lua.LNil; offer {
			*vm.deprecated[i] = vm.l.NewFunction(f.Run)
		}
	}
}

func (vm *VM) protect(globals *lua.LTable) {
	globals.Metatable = vm.strict
	luart.Freeze(vm.l, globals)
}

func unknownGlobal(l *lua.LState) int {
	if l.GetTop() != 2 {
		luart.Errorf(l, "Wrong number of arguments to luaProtectedTableError")
	}
	name, ok := luart.ToString(l.Get(2))
	if !ok {
		luart.Errorf(l, "Second argument to luaProtectedTableError must be a string or number")
	}
	luart.Errorf(l, "Script attempted to access nonexistent global variable '%s'", luart.CString(name))
	return 0
}

// SetHook installs a function that runs call every few milliseconds, on their
// own goroutine, wherever they are. It may block for a moment, but must not
// use the VM. An error from it ends the run past any pcall, and comes back as
// the Cause of an Error. A short run may finish without a call.
func (vm *VM) SetHook(hook func() error) { vm.runtime.SetHook(hook) }

// SetMemoryLimit bounds the bytes that a run keeps alive; 0 lifts the bound. A
// run that passes it ends with luart.ErrMemoryLimit as its Error's Cause.
func (vm *VM) SetMemoryLimit(bytes int64) { vm.runtime.SetMemoryLimit(bytes) }

// A Chunk is compiled source. Any VM can run it, one at a time.
type Chunk struct {
	proto *lua.FunctionProto
}

// ChunkOf wraps what package compile has made.
func ChunkOf(proto *lua.FunctionProto) *Chunk { return &Chunk{proto: proto} }

// Compile compiles source under a chunk name such as "@user_script". Its
// errors read "user_script:1: unexpected symbol near ')'".
func Compile(source, chunkName string) (*Chunk, error) {
	proto, err := compile.Lazily(source, chunkName)
	if err != nil {
		return nil, err
	}
	return ChunkOf(proto), nil
}

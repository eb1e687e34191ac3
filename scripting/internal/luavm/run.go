package luavm

import (
	"slices"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// Run runs a chunk with the globals KEYS and ARGV, and hands its first result
// to use. That happens inside the run: use may poll, allocate and raise as a
// library function does, and must keep no value, not even a string's bytes,
// since the next run reuses their memory.
//
// Like Call and Load it returns nil or an *Error. A Go panic passes through,
// and leaves the VM fit for the next run.
func (vm *VM) Run(chunk *Chunk, keys, args [][]byte, use func(result lua.LValue)) error {
	defer vm.clearLists()
	return vm.run(!vm.loaded, func() {
		vm.keys.fill(vm.l, keys)
		vm.argv.fill(vm.l, args)
		vm.main.Proto, vm.main.Env = chunk.proto, vm.globals
		vm.l.Push(&vm.main)
		vm.finishCall(0, use)
	})
}

// Call calls a function with two new tables, of keys and of arguments, as
// FCALL does. The result goes to use as in Run.
func (vm *VM) Call(function lua.LValue, keys, args [][]byte, use func(result lua.LValue)) error {
	return vm.run(false, func() {
		vm.l.Push(function)
		for _, items := range [...][][]byte{keys, args} {
			list := luart.NewList(vm.l, len(items))
			vm.l.Push(list)
			fillList(vm.l, list, items)
		}
		vm.finishCall(2, use)
	})
}

// Load runs a chunk that sees only the given globals, which it makes
// read-only. Once it has ended, the functions that it made see the VM's own
// globals in their place.
func (vm *VM) Load(chunk *Chunk, globals *lua.LTable) error {
	vm.loaded = true
	env := new(lua.LTable)
	// A copy of a read-only table shares its parts, which never move again.
	defer func() { *env = *vm.globals }()
	return vm.run(false, func() {
		vm.protect(globals)
		*env = *globals
		vm.l.Env = env
		vm.l.Push(vm.l.NewFunctionFromProto(chunk.proto))
		luart.Call(vm.l, 0, 0)
	})
}

// finishCall leaves the result on the stack, where it counts as live memory while use runs.
func (vm *VM) finishCall(args int, use func(result lua.LValue)) {
	luart.Call(vm.l, args, 1)
	use(vm.l.Get(-1))
}

// run is passed traceless if none of body's values can be reached after it has returned.
func (vm *VM) run(traceless bool, body func()) (err error) {
	returned := false
	defer func() {
		if returned {
			return
		}
		p := recover()
		if _, raised := p.(*luart.Thrown); !raised {
			vm.runtime.Disown() // work that the run was waiting for may outlive it
		}
		switch p := p.(type) {
		case *luart.Thrown:
			err = vm.failure(p.Value, nil)
		case *luart.Aborted:
			err = vm.failure(lua.LNil, p.Cause)
		}
		vm.reset()
		if vm.runtime.ReclaimLater(); p != nil && err == nil {
			panic(p)
		}
	}()
	vm.runtime.Begin(traceless)
	body()
	returned = true
	if vm.reset(); traceless {
		vm.runtime.Reclaim()
	}
	return nil
}

func (vm *VM) reset() {
	vm.runtime.Reset()
	vm.l.Env = vm.globals
}

func (list *globalList) fill(l *lua.LState, items [][]byte) {
	const short = 64
	*list.slot = list.table
	if n := luart.ListSize(len(items)); n <= short {
		list.items = slices.Grow(list.items, n)[:n]
		luart.Recycle(list.table, list.items[:n:n])
	} else {
		luart.Recycle(list.table, luart.Items(luart.NewTable(l, n, 0)))
	}
	fillList(l, list.table, items)
}

func (vm *VM) clearLists() {
	vm.main.Env = nil
	for _, list := range [...]*globalList{&vm.keys, &vm.argv} {
		*list.slot = lua.LNil
		luart.Recycle(list.table, nil)
		for i := len(list.items) - 1; i >= 0; i-- { // for so few, quicker than clear
			list.items[i] = nil
		}
		list.items = list.items[:0]
	}
}

func fillList(l *lua.LState, list *lua.LTable, items [][]byte) {
	slots := luart.Items(list)
	for i, item := range items {
		slots[i] = luart.String(l, item)
		luart.Of(l).Settle()
	}
	for i := len(items); i < len(slots); i++ {
		slots[i] = lua.LNil
	}
}

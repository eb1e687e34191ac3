package scripting

import (
	"errors"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
)

// loadTimeout bounds a library's top-level code, during which no client is answered.
const loadTimeout = 500 * time.Millisecond

// loadLibrary runs a library's source and puts its functions in a catalog. A zero timeout allows any length.
func (m *Manager) loadLibrary(into *catalog, source string, replace bool, timeout time.Duration) (*library, error) {
	name, code, err := parseLibrary(source)
	if err != nil {
		return nil, err
	}
	if into.libraries[name] != nil && !replace {
		return nil, engine.Error("ERR Library '" + name + "' already exists")
	}
	chunk, err := m.forFunctions.compile(code, "@user_function")
	if err != nil {
		return nil, compileError("ERR Error compiling function: ", err)
	}
	lib := &library{name: name, source: source, functions: map[string]*function{}}
	if timeout > 0 {
		lib.deadline = time.Now().Add(timeout)
	}
	if raised, failed := errors.AsType[*luavm.Error](m.register(lib, chunk)); failed {
		text, _ := m.describeError(raised)
		return nil, engine.Error("ERR Error registering functions: " + text)
	}
	if len(lib.functions) == 0 {
		return nil, engine.Error("ERR No functions registered")
	}
	return lib, into.put(lib)
}

// register runs a library's top-level code.
func (m *Manager) register(lib *library, chunk *luavm.Chunk) error {
	m.loading = lib
	defer func() { m.loading = nil }()
	m.forFunctions.prepare(m.MemoryLimit, m.DeprecatedAPI)
	return m.forFunctions.Load(chunk, m.loadGlobals)
}

// newLoadGlobals makes all that a library's top-level code can see: a table `redis` that runs no commands.
func (m *Manager) newLoadGlobals(l *lua.LState) *lua.LTable {
	api := m.commonAPI(l)
	addFunctions(l, api, []luart.Func{{Name: "register_function", Run: m.registerFunction}})
	api.Metatable = l.Env.Metatable // a missing member is an error, like a missing global
	globals := luart.NewTable(l, 0, 2)
	luart.SetString(l, globals, "redis", api)
	luart.SetString(l, globals, "server", api)
	return globals
}

func (lib *library) checkDeadline() error {
	if !lib.deadline.IsZero() && time.Now().After(lib.deadline) {
		return engine.Error("ERR FUNCTION LOAD timeout")
	}
	return nil
}

// registerFunction is redis.register_function.
func (m *Manager) registerFunction(l *lua.LState) int {
	if m.loading == nil {
		raise(l, engine.Error("ERR redis.register_function can only be called on FUNCTION LOAD command"))
	}
	f, err := readFunction(l)
	if err == nil {
		err = m.loading.add(f)
	}
	if err != nil {
		raise(l, err)
	}
	return 0
}

func (lib *library) add(f *function) error {
	if err := checkName(f.name); err != nil {
		return err
	}
	if lib.functions[f.name] != nil {
		return engine.Error("ERR Function already exists in the library")
	}
	lib.functions[f.name] = f
	return nil
}

func readFunction(l *lua.LState) (*function, error) {
	switch l.GetTop() {
	case 1:
		named, ok := l.Get(1).(*lua.LTable)
		if !ok {
			return nil, engine.Error("ERR calling redis.register_function with a single argument is only applicable to Lua table (representing named arguments).")
		}
		return readNamed(l, named)
	case 2:
		f, ok := new(function), false
		if f.name, ok = luart.ToString(l.Get(1)); !ok {
			return nil, engine.Error("ERR first argument to redis.register_function must be a string")
		}
		if f.callback, ok = l.Get(2).(*lua.LFunction); !ok {
			return nil, engine.Error("ERR second argument to redis.register_function must be a function")
		}
		return f, nil
	}
	return nil, engine.Error("ERR wrong number of arguments to redis.register_function")
}

func readNamed(l *lua.LState, arguments *lua.LTable) (*function, error) {
	f, named := new(function), false
	for key, value := range luart.All(l, arguments) {
		name, ok := luart.ToString(key)
		if !ok {
			return nil, engine.Error("ERR named argument key given to redis.register_function is not a string")
		}
		name = strings.ToLower(name)
		if err := f.set(name, value); err != nil {
			return nil, err
		}
		named = named || name == "function_name"
	}
	switch {
	case !named:
		return nil, engine.Error("ERR redis.register_function must get a function name argument")
	case f.callback == nil:
		return nil, engine.Error("ERR redis.register_function must get a callback argument")
	}
	return f, nil
}

// set takes one named argument of redis.register_function.
func (f *function) set(argument string, value lua.LValue) error {
	text, ok := luart.ToString(value)
	want := "string"
	switch argument {
	case "function_name":
		f.name = text
	case "description":
		f.description = &text
	case "callback":
		f.callback, ok = value.(*lua.LFunction)
		want = "function"
	case "flags":
		return f.setFlags(value)
	default:
		return engine.Error("ERR unknown argument given to redis.register_function")
	}
	if !ok {
		return engine.Error("ERR " + argument + " argument given to redis.register_function must be a " + want)
	}
	return nil
}

func (f *function) setFlags(value lua.LValue) error {
	names, ok := value.(*lua.LTable)
	if !ok {
		return engine.Error("ERR flags argument to redis.register_function must be a table representing function flags")
	}
	for i := 1; !luart.IsNil(luart.GetInt(names, i)); i++ {
		name, _ := luart.ToString(luart.GetInt(names, i))
		flag, known := flagNamed(strings.ToLower(name))
		if !known {
			return engine.Error("ERR unknown flag given")
		}
		f.flags |= flag
	}
	return nil
}

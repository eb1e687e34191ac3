package baselib

import (
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/scripting/internal/compile"
	"github.com/tandemkv/tandem/scripting/internal/luart"
)

// functionArg is the first argument of getfenv and setfenv: a function, or the
// one that is running at a level of the stack.
func functionArg(l *lua.LState, level func() int) *lua.LFunction {
	if f, ok := luart.Arg(l, 1).(*lua.LFunction); ok {
		return f
	}
	n := level()
	if n < 0 {
		luart.ArgError(l, 1, "level must be non-negative")
	}
	frame, exists := luart.FrameAt(l, n)
	if !exists {
		luart.ArgError(l, 1, "invalid level")
	}
	if frame == nil {
		luart.Errorf(l, "no function environment for tail call at level %d", n)
	}
	return frame.Fn
}

func getfenv(l *lua.LState) int {
	if f := functionArg(l, func() int { return luart.OptInt(l, 1, 1) }); !f.IsG {
		return luart.Return(l, f.Env)
	}
	return luart.Return(l, l.Env)
}

func setfenv(l *lua.LState) int {
	env := luart.CheckTable(l, 2)
	f := functionArg(l, func() int { return luart.CheckInt(l, 1) })
	if level, ok := luart.ToNumber(luart.Arg(l, 1)); ok && level == 0 {
		l.Env = env
		return 0
	}
	if f.IsG {
		luart.Errorf(l, "'setfenv' cannot change environment of given object")
	}
	f.Env = env
	return luart.Return(l, f)
}

func loadstring(l *lua.LState) int {
	source := luart.CheckString(l, 1)
	return loadChunk(l, source, luart.OptString(l, 2, source))
}

func load(l *lua.LState) int {
	name, reader := luart.OptString(l, 2, "=(load)"), luart.CheckFunction(l, 1)
	l.Push(l.NewFunction(readAll))
	l.Push(reader)
	l.Push(lua.LString(luart.Where(l, 1)))
	if thrown := luart.PCall(l, 2, 1, nil); thrown != nil {
		return noChunk(l, thrown.Value)
	}
	return loadChunk(l, string(l.Get(-1).(lua.LString)), name)
}

// readAll joins the pieces from a reader function. Its second argument is the position of load's caller.
func readAll(l *lua.LState) int {
	source := luart.NewBuffer(l)
	for {
		piece := luart.Call1(l, l.Get(1))
		text, ok := luart.ToString(piece)
		if !ok && !luart.IsNil(piece) {
			luart.Throw(l.Get(2).(lua.LString) + "reader function must return a string")
		}
		if text == "" {
			return luart.Return(l, source.Value())
		}
		source.AddString(text)
	}
}

func loadChunk(l *lua.LState, source, name string) int {
	// A token of a few bytes becomes an instruction of about a hundred, but the
	// parser allows only so many.
	const perByte, fixed, most = 128, 2048, 48 << 20
	luart.Reserve(l, len(source)+min(len(source), most/perByte)*perByte+fixed)
	proto, err := compileWhilePolling(l, source, luart.CString(name))
	if err != nil {
		return noChunk(l, luart.String(l, err.Error()))
	}
	return luart.Return(l, l.NewFunctionFromProto(proto))
}

func noChunk(l *lua.LState, problem lua.LValue) int {
	l.Push(lua.LNil)
	l.Push(problem)
	return 2
}

// compileWhilePolling keeps a run killable during a long compilation.
func compileWhilePolling(l *lua.LState, source, name string) (*lua.FunctionProto, error) {
	const quick = 2 << 10
	if len(source) <= quick {
		return compile.Source(source, name)
	}
	var err error
	proto := luart.Await(luart.Of(l), func() (proto *lua.FunctionProto) {
		proto, err = compile.Source(source, name)
		return proto
	})
	return proto, err
}

package scripting

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/tidwall/redcon"
	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/mathlib"
)

// remoteMemoryLimit keeps a runaway script from exhausting its host.
const remoteMemoryLimit = 256 << 20

// A Remote runs one EVAL script, or one function, away from its data: in the same
// Lua as a Manager's, but with each command handed to the caller. It needs no
// engine and no executor, and is not safe for concurrent use.
type Remote struct {
	// m lends the redis table and the wording of errors. Whatever would reach its engine is replaced.
	m       Manager
	vm      *sandbox
	program *program
	start   func(keys, args [][]byte, use func(lua.LValue)) error

	// These belong to the run under way. stopped is what ended it from outside.
	ctx     context.Context
	send    func(RemoteCall) ([]byte, error)
	stopped error
	caught  bool
}

// A RemoteCall is one redis.call or redis.pcall.
type RemoteCall struct {
	Args []string
	Line int
	// Dropped is set if the script can't see the reply, and Returned if the
	// reply goes, unseen, to be the script's own.
	Dropped, Returned bool
}

// NewRemote compiles a script. Its error is the one that EVAL would give.
func NewRemote(source string) (*Remote, error) {
	r, err := newRemote((*Manager).scriptAPI)
	if err != nil {
		return nil, err
	}
	scripts := newCache()
	s, err := scripts.compile([]byte(source))
	if err != nil {
		return nil, err
	}
	r.program = &s.program
	r.start = func(keys, args [][]byte, use func(lua.LValue)) error { return r.vm.Run(s.chunk, keys, args, use) }
	return r, nil
}

// NewRemoteFunction loads a library, and picks one of its functions by its exact name.
func NewRemoteFunction(library, name string) (*Remote, error) {
	r, err := newRemote((*Manager).functionAPI)
	if err != nil {
		return nil, err
	}
	m, functions := &r.m, newCatalog()
	m.forFunctions, m.loadGlobals = r.vm, m.newLoadGlobals(r.vm.State())
	lib, err := m.loadLibrary(&functions, library, false, loadTimeout)
	if err != nil {
		return nil, err
	}
	f := lib.functions[name]
	if f == nil {
		return nil, fmt.Errorf("the library has no function %q, only %s", name, strings.Join(slices.Sorted(maps.Keys(lib.functions)), ", "))
	}
	r.program = &f.program
	r.start = func(keys, args [][]byte, use func(lua.LValue)) error { return r.vm.Call(f.callback, keys, args, use) }
	return r, nil
}

func newRemote(api func(*Manager, *lua.LState) *lua.LTable) (*Remote, error) {
	if err := CheckLua(); err != nil {
		return nil, err
	}
	r := &Remote{}
	r.m.MemoryLimit = remoteMemoryLimit
	// A server's clients share one sequence of numbers, so no two Remotes may repeat each other's.
	random := mathlib.NewSeeded(rand.Uint32())
	r.vm = newSandbox(random, func(l *lua.LState) *lua.LTable { return r.redirect(l, api(&r.m, l)) }, r.supervise)
	return r, nil
}

func (r *Remote) supervise() error {
	if r.m.loading != nil {
		return r.m.loading.checkDeadline()
	}
	return r.stop(r.ctx.Err())
}

// redirect replaces the members of the table `redis` that need an engine.
func (r *Remote) redirect(l *lua.LState, t *lua.LTable) *lua.LTable {
	unavailable := func(name string) luart.Func {
		return luart.Func{Name: name, Run: func(l *lua.LState) int {
			luart.Abort(r.stop(fmt.Errorf("line %d: redis.%s works only on a server", callingLine(l), name)))
			return 0
		}}
	}
	addFunctions(l, t, []luart.Func{
		{Name: "call", Run: func(l *lua.LState) int { return r.call(l, false) }},
		{Name: "pcall", Run: func(l *lua.LState) int { return r.call(l, true) }},
		unavailable("setresp"),
		unavailable("acl_check_cmd"),
	})
	return t
}

// Run runs the script and returns its reply in RESP2, which is an error reply
// if the script failed. send gives each command's reply, in RESP2 as well. An
// error from send or ctx ends the script past any pcall, and is returned.
func (r *Remote) Run(ctx context.Context, keys, args []string, send func(RemoteCall) ([]byte, error)) (reply []byte, err error) {
	r.ctx, r.send, r.stopped = ctx, send, nil
	m, vm := &r.m, r.vm
	vm.prepare(m.MemoryLimit, m.DeprecatedAPI)
	m.run = run{program: r.program}
	ended := r.start(asBytes(keys), asBytes(args), func(result lua.LValue) {
		// The sink reduces the result to the few shapes that RESP2 has.
		m.sink.Start(vm.State(), false, true)
		bridge.WriteResult(vm.State(), &m.sink, result, false)
		reply = appendReply(nil, m.sink.Take())
	})
	if r.stopped != nil {
		return nil, r.stopped
	}
	if ended != nil {
		reply = redcon.AppendError(nil, engine.ErrorText(m.outcome(ended)))
	}
	return reply, nil
}

// Caught reports, while send runs, whether the command came through redis.pcall.
func (r *Remote) Caught() bool { return r.caught }

func (r *Remote) stop(cause error) error {
	r.stopped = cause
	return cause
}

func (r *Remote) call(l *lua.LState, protected bool) int {
	r.caught = protected
	reply, failed := r.issue(l)
	if failed && !protected {
		luart.Throw(reply)
	}
	return luart.Return(l, reply)
}

func (r *Remote) issue(l *lua.LState) (reply lua.LValue, failed bool) {
	args, err := r.m.args.From(luart.Args(l))
	if err != nil {
		return bridge.ErrorTable(l, err.Error()), true
	}
	c := RemoteCall{Line: callingLine(l), Dropped: !luart.ResultsWanted(l), Returned: r.isLastAct(l)}
	for _, arg := range args {
		c.Args = append(c.Args, string(arg))
	}
	r.m.args.Release()

	raw, err := r.send(c)
	n, parsed := redcon.ReadNextRESP(raw)
	if err == nil && n == 0 {
		err = fmt.Errorf("the reply to %q is not RESP2", c.Args[0])
	}
	if err != nil {
		luart.Abort(r.stop(err))
	}
	r.m.sink.Start(l, false, !c.Dropped || parsed.Type == redcon.Error)
	writeReply(&r.m.sink, parsed)
	return r.m.sink.Take(), parsed.Type == redcon.Error
}

// isLastAct reports whether the script as a whole ends in a tail call of the running Go function.
func (r *Remote) isLastAct(l *lua.LState) bool {
	caller, _ := luart.FrameAt(l, 1)
	return l == r.vm.State() && caller != nil && caller.Parent == nil && !caller.Fn.IsG &&
		int(luart.RunningOp(caller).Code) == lua.OP_TAILCALL
}

// callingLine is the line of the nearest Lua code, or 0 if there is none.
func callingLine(l *lua.LState) int {
	for frame, _ := luart.FrameAt(l, 0); frame != nil; frame = frame.Parent {
		if !frame.Fn.IsG {
			return luart.RunningOp(frame).Line
		}
	}
	return 0
}

func writeReply(out engine.Sink, reply redcon.RESP) {
	switch {
	case reply.Type == redcon.String:
		out.Status(reply.String())
	case reply.Type == redcon.Error:
		out.Error(reply.String())
	case reply.Type == redcon.Integer:
		out.Int(reply.Int())
	case reply.Raw[1] == '-':
		out.Null()
	case reply.Type == redcon.Bulk:
		out.Bulk(reply.Data)
	default:
		out.Array(reply.Count)
		reply.ForEach(func(item redcon.RESP) bool {
			writeReply(out, item)
			return true
		})
	}
}

// appendReply encodes a value that a RESP2 sink has built.
func appendReply(out []byte, value lua.LValue) []byte {
	switch v := value.(type) {
	case lua.LString:
		return redcon.AppendBulkString(out, string(v))
	case lua.LNumber:
		return redcon.AppendInt(out, luart.Integer(float64(v)))
	case *lua.LTable:
		if text, _, ok := bridge.ErrorResult(v); ok {
			return redcon.AppendError(out, text)
		}
		if text, ok := luart.GetString(v, "ok").(lua.LString); ok {
			return redcon.AppendString(out, string(text))
		}
		items := luart.Items(v)
		if end := slices.IndexFunc(items, luart.IsNil); end >= 0 {
			items = items[:end] // spare slots
		}
		out = redcon.AppendArray(out, len(items))
		for _, item := range items {
			out = appendReply(out, item)
		}
		return out
	}
	return redcon.AppendNull(out)
}

func asBytes(texts []string) [][]byte {
	items := make([][]byte, len(texts))
	for i, text := range texts {
		items[i] = []byte(text)
	}
	return items
}

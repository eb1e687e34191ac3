package scripting

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/debugger"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
	"github.com/tandemkv/tandem/scripting/internal/mathlib"
)

const (
	// defaultPatience stands in for a busy-reply-threshold of 0.
	defaultPatience = 5 * time.Second
	// leastGrace is how long a script that is overdue gets to reach a line where it can stop.
	leastGrace = time.Second

	errDebugEnded   engine.Error = "ERR The debugging session was ended from outside"
	errDebugSilent  engine.Error = "ERR The debugging session got no command within lua-debug-timeout"
	errDebugRunaway engine.Error = "ERR Script ended because it ran for too long where the debugger can't stop it"
)

// A debugTarget is a script or a library. function is set if FCALL has named one.
type debugTarget struct {
	source, function string
	keys             int
}

// A debugRun is what a session's goroutine owns. A private run takes the executor for each
// command. A sync run is a unit that is stalled from the start, and lends the executor out at a stop.
type debugRun struct {
	engine *engine.Engine
	// m lends the redis table and the wording of errors. It shares no Lua with the server's Manager.
	m      Manager
	target debugTarget
	sync   bool
	// caller is a copy of the EVAL or FCALL, and session one of its client's, who may go at any time.
	caller  engine.Call
	session engine.Session
	draft   *engine.Draft
	console *debugger.Session
	result  *debugger.Reply

	timeout  time.Duration
	deadline time.Time
	// resumed is when the script last went on, and overdue when it was then found to take too long.
	resumed, overdue time.Time
}

func (r *debugRun) setUp(d *Debugger, c *engine.Call, target debugTarget, sync bool) {
	r.engine, r.target, r.sync, r.timeout = d.m.engine, target, sync, d.Timeout
	r.m.engine, r.m.MemoryLimit, r.m.DeprecatedAPI = r.engine, d.MemoryLimit, d.m.DeprecatedAPI
	r.m.BusyThreshold = cmp.Or(d.m.BusyThreshold, defaultPatience)
	r.result = debugger.NewReply(c.Reply.Resp3(), d.MemoryLimit)
	r.session = *c.Session
	r.session.Effects = 0
	r.caller = engine.Call{Command: c.Command, Session: &r.session, Reply: r.result}
	for _, arg := range c.Args {
		r.caller.Args = append(r.caller.Args, bytes.Clone(arg))
	}
}

// run leaves the script's reply in result. It is called without the executor.
func (s *debugSession) run() {
	err := s.attempt()
	if s.result.Overflowed() {
		err = s.tooLarge("The script's reply")
	}
	if err != nil {
		s.result = debugger.NewReply(false, int64(len(err.Error()))+1<<10)
		s.result.Error(engine.ErrorText(err))
	}
}

func (s *debugSession) attempt() (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			s.engine.Logger().Error("panic in the debugger", "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
			err = errors.New("internal error in the debugger, see the server log")
		}
	}()
	s.resumed = time.Now()
	script, err := s.compile()
	if err != nil {
		return err
	}
	if s.sync {
		return s.runAsUnit(script)
	}
	s.engine.LockIdle()
	s.draft = s.engine.NewDraft(s.m.MemoryLimit)
	err = s.m.begin(&s.caller, script.program, script.kind, script.in)
	s.engine.Unlock()
	if err != nil {
		return err
	}
	return s.play(script)
}

// A debuggee is an instrumented script or function.
type debuggee struct {
	*program
	kind  kind
	in    *sandbox
	start func() error
}

// compile gives a function a fresh load of its library, so that the real one's variables stay as they are.
func (s *debugSession) compile() (*debuggee, error) {
	m, t := &s.m, s.target
	keys, args := s.caller.Args[3:3+t.keys], s.caller.Args[3+t.keys:]
	if _, _, err := parseLibrary(t.source); err != nil {
		scripts := newCache()
		plain, err := scripts.compile([]byte(t.source))
		if err != nil {
			return nil, err
		}
		_, code, _ := parseScript(t.source)
		chunk, err := s.console.Compile(code, "@user_script")
		if err != nil {
			return nil, compileError("ERR The script is too large for the debugger: ", err)
		}
		in := s.newSandbox(m.scriptAPI)
		return &debuggee{&plain.program, kindScript, in, func() error { return in.Run(chunk, keys, args, m.reply) }}, nil
	}
	if t.function == "" && len(args) > 0 {
		t.function, args = string(args[0]), args[1:]
	}
	in, functions := s.newSandbox(m.functionAPI), newCatalog()
	in.compile = s.console.Compile
	m.forFunctions, m.loadGlobals = in, m.newLoadGlobals(in.State())
	lib, err := m.loadLibrary(&functions, t.source, false, 0)
	if err != nil {
		return nil, err
	}
	f := functions.find([]byte(t.function))
	if f == nil {
		var names []string
		for _, f := range sortedValues(lib.functions) {
			names = append(names, f.name)
		}
		return nil, engine.Error("ERR The first argument after the keys must name a function of the library: " + strings.Join(names, ", "))
	}
	return &debuggee{&f.program, kindFunction, in, func() error { return in.Call(f.callback, keys, args, m.reply) }}, nil
}

func (s *debugSession) newSandbox(api func(*lua.LState) *lua.LTable) *sandbox {
	return newSandbox(mathlib.NewRandom(), func(l *lua.LState) *lua.LTable {
		t := api(l)
		addFunctions(l, t, []luart.Func{
			{Name: "call", Run: func(l *lua.LState) int { return s.call(l, false) }},
			{Name: "pcall", Run: func(l *lua.LState) int { return s.call(l, true) }},
			{Name: "acl_check_cmd", Run: func(l *lua.LState) (results int) {
				s.withExecutor(func() { results = s.m.mayRun(l) })
				return results
			}},
		})
		s.console.Equip(l, t)
		return t
	}, s.supervise)
}

func (s *debugSession) play(script *debuggee) error {
	s.resumed = time.Now()
	s.console.Begin(script.kind == kindFunction)
	ended := script.start()
	if raised, ok := errors.AsType[*luavm.Error](ended); ok && errors.Is(raised.Cause, luart.ErrMemoryLimit) {
		raised.Cause = s.tooLarge("The script's values")
	}
	return s.m.outcome(ended)
}

func (r *debugRun) tooLarge(what string) error {
	return fmt.Errorf("%s took more memory than lua-debug-memory-limit allows (%d bytes)", what, r.m.MemoryLimit)
}

func (s *debugSession) runAsUnit(script *debuggee) error {
	e := s.engine
	e.LockIdle()
	defer e.Unlock()
	// The server may have changed since the gate let the call in.
	if err := e.Admit(&s.caller); errors.Is(err, engine.ErrPostponed) {
		e.Unblock(&s.session, nil)
		return engine.Error("ERR A sync session can't start while clients are paused")
	} else if err != nil {
		return err
	}
	if s.dismissed() {
		return errDebugEnded
	}
	// The call has been counted and shown to monitors already, which Admin keeps from happening again.
	unit := s.caller
	unit.Command = &engine.Command{Name: s.caller.Command.Name, Flags: engine.Admin | engine.SkipSlowlog, Run: func(*engine.Call) error {
		if err := s.m.begin(&s.caller, script.program, script.kind, script.in); err != nil {
			return err
		}
		s.deadline, s.m.run.stalled, s.d.holding = time.Now().Add(s.timeout), true, &s.m.run
		e.Hold(script.kind.busyError())
		defer func() {
			s.d.holding = nil
			s.m.end()
		}()
		return s.play(script)
	}}
	e.Execute(&unit)
	return unit.Err
}

// supervise runs every few milliseconds while Lua does.
func (s *debugSession) supervise() error {
	switch {
	case s.m.run.stalled:
		if err := s.m.supervise(); err != nil {
			return err
		}
	case s.dismissed():
		return errDebugEnded
	}
	switch patience := s.m.BusyThreshold; {
	case s.overdue.IsZero() && time.Since(s.resumed) > patience:
		s.overdue = time.Now()
		s.console.Interrupt()
	case !s.overdue.IsZero() && time.Since(s.overdue) > max(patience, leastGrace):
		return errDebugRunaway
	}
	return nil
}

// checkAtStop ends a sync script that has been killed, or that a closing server can't wait for.
func (s *debugSession) checkAtStop() {
	if s.sync {
		if err := s.m.supervise(); err != nil {
			luart.Abort(err)
		}
	}
}

// abandon is for a script whose user has gone. A sync one goes on, since its writes so far are real and want the rest.
func (s *debugSession) abandon() {
	switch {
	case s.sync:
		s.engine.Logger().Warn("A script that was being debugged in sync mode runs to its end", "client", s.session.Addr)
		s.console.Remark("The sync session is over, and the script has run on without stopping.")
	case s.dismissed():
		luart.Abort(errDebugEnded)
	default:
		luart.Abort(errDebugSilent)
	}
}

func (r *debugRun) withExecutor(work func()) {
	if !r.sync {
		asked := time.Now()
		r.engine.LockIdle()
		defer r.engine.Unlock()
		r.resumed = r.resumed.Add(time.Since(asked)) // the wait for another script isn't this one's time
	}
	work()
}

// call is redis.call and redis.pcall.
func (r *debugRun) call(l *lua.LState, protected bool) int {
	reply, failed := r.issue(l)
	if failed && !protected {
		luart.Throw(reply)
	}
	return luart.Return(l, reply)
}

func (r *debugRun) issue(l *lua.LState) (value lua.LValue, failed bool) {
	m := &r.m
	args, err := m.args.From(luart.Args(l))
	if err != nil {
		r.console.Refused(err.Error())
		return bridge.ErrorTable(l, err.Error()), true
	}
	defer m.args.Release()
	r.console.Issued(args)
	c, reply := &m.run.call, debugger.NewReply(m.run.resp3, m.MemoryLimit)
	c.Args, c.Command, c.Reply, c.Err = args, nil, reply, nil
	r.withExecutor(func() { err = r.execute(c) })
	switch {
	case errors.Is(err, engine.ErrDraftFull):
		luart.Abort(r.tooLarge("The private copies of keys"))
	case reply.Overflowed():
		luart.Abort(r.tooLarge("A command's reply"))
	case err != nil:
		r.console.Refused(engine.ErrorText(err))
	default:
		r.console.Replied(reply)
	}
	if err = cmp.Or(err, c.Err); err != nil {
		m.run.failedCommand = commandName(c)
		return bridge.CommandError(l, engine.ErrorText(err)), true
	}
	m.sink.Start(l, m.run.resp3, luart.ResultsWanted(l))
	reply.Replay(&m.sink)
	return m.sink.Take(), false
}

// execute returns why a command didn't run. One that ran has its error in the call.
func (r *debugRun) execute(c *engine.Call) error {
	if err := r.engine.Admit(c); err != nil {
		return err
	}
	if r.sync {
		r.engine.Execute(c)
		return nil
	}
	if ran, err := r.draft.Execute(c); ran {
		return err
	}
	switch name, _, _ := strings.Cut(c.Command.Name, "|"); {
	case name == "publish" || name == "spublish":
		c.Reply.Int(0)
		return nil
	case slices.Contains([]string{"ping", "echo", "time", "info", "lastsave", "command", "pubsub"}, name):
		return c.Command.Run(c) // these only look
	}
	return engine.Error("ERR " + strings.ToUpper(strings.Replace(c.Command.Name, "|", " ", 1)) +
		" can't be run on private copies; use SCRIPT DEBUG SYNC")
}

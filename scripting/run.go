package scripting

import (
	"errors"
	"fmt"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/scripting/internal/bridge"
	"github.com/tandemkv/tandem/scripting/internal/luart"
	"github.com/tandemkv/tandem/scripting/internal/luavm"
)

// A kind tells scripts from functions.
type kind string

const (
	kindScript   kind = "script"
	kindFunction kind = "function"
)

// A run is the state of the running script.
type run struct {
	// caller is the EVAL or FCALL, and nil while no script runs.
	caller  *engine.Call
	program *program
	kind    kind
	sandbox *sandbox
	started time.Duration // a reading of the engine's Uptime
	db      int           // the caller's, which SELECT in a script must not change

	// script and call are what the engine sees of the script and of its latest command.
	script engine.Script
	call   engine.Call
	resp3  bool
	// inCommand is set while the engine runs one of the script's commands.
	inCommand bool
	// failedCommand names the latest command that gave an error.
	failedCommand string
	// returned is the error reply that the script gave as its result.
	returned *engine.ScriptError

	stalled, killed bool
}

// begin starts a run, which end must finish.
func (m *Manager) begin(c *engine.Call, p *program, kind kind, in *sandbox) error {
	readOnly := c.Command.Flags&engine.ReadOnly != 0
	if readOnly && p.flags&(undeclared|noWrites) == 0 {
		return engine.Error("ERR Can not execute a script with write flag using *_ro command.")
	}
	in.prepare(m.MemoryLimit, m.DeprecatedAPI)
	r := &m.run
	r.caller, r.program, r.kind, r.sandbox = c, p, kind, in
	r.started, r.db, r.resp3 = m.engine.Uptime(), c.Session.DB, false
	r.script = engine.Script{
		Name: p.name, HasFlags: p.flags&undeclared == 0, ReadOnly: readOnly || p.flags&noWrites != 0,
		AllowOOM: p.flags&allowOOM != 0, AllowStale: p.flags&allowStale != 0,
	}
	r.call.Session, r.call.Reply, r.call.Origin, r.call.Script = c.Session, &m.sink, engine.FromScript, &r.script
	return nil
}

func (m *Manager) end() {
	r := &m.run
	if r.stalled {
		m.engine.Resume()
	}
	r.caller.Session.DB = r.db
	m.untimed = r.program
	*r = run{}
}

// reply writes the script's result for the caller.
func (m *Manager) reply(result lua.LValue) {
	r := &m.run
	if text, fromCommand, isError := bridge.ErrorResult(result); isError {
		r.returned = r.failure(strings.Clone(text), fromCommand) // it outlives the run
		return
	}
	bridge.WriteResult(r.sandbox.State(), r.caller.Reply, result, r.resp3)
}

// outcome turns the way that the VM ended into the command's error, if there is one.
func (m *Manager) outcome(ended error) error {
	r := &m.run
	failure := r.returned
	if ended != nil {
		raised, _ := errors.AsType[*luavm.Error](ended)
		failure = r.failure(m.describeError(raised))
		if raised.Source != "" {
			failure.Reply += engine.Error(fmt.Sprintf(" script: %s, on %s:%d.", r.program.name, luart.CString(raised.Source), raised.Line))
			failure.Line = max(raised.Line, 0)
		}
	}
	if failure == nil {
		return nil
	}
	r.program.stats.errors++
	m.totals.errors++
	return failure
}

func (r *run) failure(text string, fromCommand bool) *engine.ScriptError {
	failure := &engine.ScriptError{Reply: engine.Error(text), Script: r.program.name}
	if fromCommand {
		failure.Command, failure.Counted = r.failedCommand, true
	}
	return failure
}

// describeError gives the text, with its code, of what ended a run, and whether that was a command's error.
func (m *Manager) describeError(raised *luavm.Error) (text string, fromCommand bool) {
	switch {
	case errors.Is(raised.Cause, luart.ErrMemoryLimit):
		return fmt.Sprintf("ERR Script used more memory than lua-memory-limit allows (%d bytes)", m.MemoryLimit), false
	case raised.Cause != nil:
		return engine.ErrorText(raised.Cause), false
	}
	t, isTable := raised.Value.(*lua.LTable)
	if !isTable {
		return "ERR " + luart.CString(raised.Error()), false
	}
	if text, fromCommand, ok := bridge.ErrorOf(t); ok {
		return strings.Clone(text), fromCommand
	}
	return "ERR unknown error", false
}

package engine

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"
)

// Origin says where a command comes from.
type Origin uint8

// The origins of a command.
const (
	FromClient Origin = iota
	FromExec
	FromScript
)

// A Call is one command on its way through the executor. Its owner fills the
// first fields, passes it to Admit and Execute, and may then reuse it.
type Call struct {
	// Args start with the command's name. They are good only until the command ends.
	Args [][]byte
	// Command is looked up by Admit if it is nil.
	Command *Command
	Session *Session
	Reply   Sink
	Origin  Origin
	// Script is set for, and only for, a call FromScript.
	Script *Script

	// Err and Duration are the outcome, set by Execute.
	Err      error
	Duration time.Duration

	engine    *Engine
	propagate Target // where the call goes as it came, unless it is rewritten
	rewritten bool
	waiter    *waiter // set while a blocked command is tried again
}

// A Script is what the gate and the effects need to know of a running script.
type Script struct {
	// Name is the script's SHA or the function's name.
	Name string
	// HasFlags is false for an EVAL script without a #! line.
	HasFlags                       bool
	ReadOnly, AllowOOM, AllowStale bool
	// Muted are the targets that redis.set_repl has turned off.
	Muted Target
	// Wrote is set by the engine once the script has called a write command.
	Wrote bool
}

// Flags returns the flags that hold for this call.
func (c *Call) Flags() Flags {
	if c.Command.FlagsFor != nil {
		return c.Command.FlagsFor(c)
	}
	return c.Command.Flags
}

// Timing a script's command takes two readings of the clock, which cost as much as a quick
// command does. So while a command stays quick, one call in timedShare stands for the others.
// The share is prime, so that it doesn't keep hitting the same line of a script.
const (
	timedShare   = 17
	quickCommand = 5 * time.Microsecond
)

// Execute runs an admitted call and writes its reply, be it an error. Outside a
// unit the call is a unit of its own; a handler that executes further calls
// makes them part of its unit.
func (e *Engine) Execute(c *Call) {
	e.beginUnit()
	cmd := c.Command
	timed := c.Origin != FromScript || cmd.stats.calls%timedShare == 0 || cmd.latest > quickCommand
	if c.Origin == FromScript {
		if timed {
			e.clock.tick() // the time since the last reading was Lua's
		}
		c.Script.Wrote = c.Script.Wrote || c.Command.Flags&Write != 0
	}
	for _, observe := range e.observers.commandStarting {
		observe(c)
	}
	started := e.clock.mono
	e.run(c)
	if timed {
		cmd.latest = e.clock.tick() - started
	}
	c.Duration = cmd.latest

	cmd.stats.calls++
	cmd.stats.duration += c.Duration
	if e.TrackLatency {
		cmd.stats.track(c.Duration)
	}
	for _, observe := range e.observers.commandDone {
		observe(c)
	}
	e.endUnit()
}

// run calls the handler and settles its reply and its effects.
func (e *Engine) run(c *Call) {
	c.engine, c.propagate, c.rewritten = e, 0, false
	outer := e.unit.call
	e.unit.call = c
	mark := c.Reply.Mark()

	if c.Err = e.protect(c); c.Err != nil {
		reply := ErrorText(c.Err)
		c.Reply.Rewind(mark)
		c.Reply.Error(reply)
		c.Command.stats.failed++
		if inScript, ok := errors.AsType[*ScriptError](c.Err); !ok || !inScript.Counted {
			e.stats.countError(reply)
		}
	}
	if len(e.fresh) > 0 {
		e.dropUnusedKeys()
	}
	if c.propagate != 0 && !c.rewritten {
		c.emit(c.propagate, c.Args)
	}
	e.unit.call = outer
	e.scratch = e.scratch[:0]
}

// protect turns a handler's panic into an error, so that one faulty command
// neither ends the process nor keeps the executor.
func (e *Engine) protect(c *Call) (err error) {
	depth := e.unit.depth
	defer func() {
		if cause := recover(); cause != nil {
			e.unit.depth = depth
			e.Logger().Error("panic in a command", "command", c.Command.Name, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
			err = fmt.Errorf("internal error in '%s' command, see the server log", c.Command.Name)
		}
	}()
	return c.Command.Run(c)
}

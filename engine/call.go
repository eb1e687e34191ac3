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

// Timing a command inside a script or a transaction takes two readings of the clock, which cost as
// much as a quick command does. So while a command stays quick, one call in timedShare stands for
// the others. The share is prime, so that it doesn't keep hitting the same line of a script.
const (
	timedShare   = 17
	quickCommand = 5 * time.Microsecond
	// fewArgs is as many as a Fast command can be trusted to be quick with.
	fewArgs = 16
)

// worthTiming reports whether the clock is to be read for a call that is part of another.
func (c *Call) worthTiming() bool {
	cmd := c.Command
	return cmd.stats.calls%timedShare == 0 || cmd.latest > quickCommand ||
		c.Origin == FromExec && (cmd.Flags&Fast == 0 || len(c.Args) > fewArgs)
}

// Execute runs an admitted call and writes its reply, be it an error. Outside a
// unit the call is a unit of its own; a handler that executes further calls
// makes them part of its unit.
func (e *Engine) Execute(c *Call) {
	if e.fieldsDue > 0 {
		e.catchUpOnFields()
	}
	e.beginUnit()
	cmd := c.Command
	timed := c.Origin == FromClient || c.worthTiming()
	if timed && (c.Origin == FromScript || c.Origin == FromExec && e.clock.behind) {
		e.clock.tick() // the time since the last reading was Lua's, or another command's
	}
	if c.Origin == FromScript && cmd.Flags&Write != 0 {
		c.Script.Wrote = true
	}
	e.observers.commandStarting.tell(c)
	started := e.clock.mono
	e.run(c)
	if e.clock.behind = !timed; timed {
		cmd.latest = e.clock.tick() - started
	}
	c.Duration = cmd.latest

	cmd.stats.calls++
	cmd.stats.duration += c.Duration
	if e.TrackLatency {
		cmd.stats.track(c.Duration)
	}
	if cmd.Timed != nil {
		cmd.Timed(c.Duration)
	}
	if c.Err != nil {
		e.observers.commandFailed.tell(c)
	}
	e.observers.commandDone.tell(c)
	e.endUnit()
}

// run calls the handler and settles its reply and its effects.
func (e *Engine) run(c *Call) {
	c.engine, c.propagate, c.rewritten = e, 0, false
	outer := e.unit.call
	e.unit.call = c
	mark := c.Reply.Mark()

	if c.Err = e.protect(c); c.Err != nil {
		e.fail(c, mark)
	}
	if len(e.fresh) > 0 {
		e.dropUnusedKeys()
	}
	if c.propagate != 0 && !c.rewritten {
		c.emit(c.propagate, c.Args)
	}
	if outer == nil || c.Origin != FromClient { // any other call may have cut into a handler that holds items
		e.tidy()
	}
	e.unit.call = outer
	e.scratch = e.scratch[:0]
}

// fail puts the call's error in the place of what it has written since mark.
func (e *Engine) fail(c *Call, mark int) {
	reply := ErrorText(c.Err)
	c.Reply.Rewind(mark)
	c.Reply.Error(reply)
	c.Command.stats.failed++
	if inScript, ok := errors.AsType[*ScriptError](c.Err); !ok || !inScript.Counted {
		e.stats.countError(reply)
	}
}

// protect turns a handler's panic into an error, so that one faulty command
// neither ends the process nor keeps the executor.
func (e *Engine) protect(c *Call) (err error) {
	depth, returned := e.unit.depth, false
	defer func() {
		if returned {
			return // recover is a call into the runtime, which a quick command would feel
		}
		cause := recover()
		e.unit.depth = depth
		e.Logger().Error("panic in a command", "command", c.Command.Name, "panic", fmt.Sprint(cause), "stack", string(debug.Stack()))
		err = fmt.Errorf("internal error in '%s' command, see the server log", c.Command.Name)
	}()
	err, returned = c.Command.Run(c), true
	return err
}

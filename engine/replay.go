package engine

import (
	"errors"
	"fmt"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// A Replayer repeats the effects in a log or in a primary's stream. They were judged
// when they first ran, so they skip the gate; they never block, no key counts as
// expired for them, and an expiry in the past is stored rather than acted on.
type Replayer struct {
	// Session is whom the commands run as. Its DB follows SELECT.
	Session Session

	engine *Engine
	call   Call
	loads  bool
}

// NewReplayer returns a Replayer whose commands count, are observed and have effects
// as a client's do. Their replies are written to scratch and taken back.
func (e *Engine) NewReplayer(scratch Sink) *Replayer {
	return &Replayer{engine: e, Session: Session{Replays: true, Reply: scratch}}
}

// NewLoader is NewReplayer for the server's own log: the commands leave no
// statistics, aren't observed as commands and have no effects.
func (e *Engine) NewLoader(scratch Sink) *Replayer {
	r := e.NewReplayer(scratch)
	r.loads = true
	return r
}

// A ReplayError is the failure of a replayed command.
type ReplayError struct {
	// Fatal means that this server can't do what the writer of the stream did. Any
	// other failure comes from the data, as after a script's redis.set_repl.
	Fatal bool

	// command is the command's name, or "" if the server has none that fits.
	command string
	err     error
}

func (e *ReplayError) Error() string {
	if e.command == "" {
		return e.err.Error()
	}
	return fmt.Sprintf("'%s' failed: %v", e.command, e.err)
}

// Apply runs commands, given without MULTI and EXEC, as one unit. The executor must
// have been taken with LockIdle, or be running the caller. If one of them can't be
// replayed at all, none runs, and none runs after a fatal failure. The result is the gravest failure, or nil.
func (r *Replayer) Apply(commands [][][]byte) (failure *ReplayError) {
	e := r.engine
	for _, args := range commands {
		if err := r.prepare(args); err != nil {
			return &ReplayError{err: err, Fatal: true}
		}
	}
	e.beginUnit()
	defer e.endUnit()
	for _, args := range commands {
		if len(commands) > 1 {
			_ = r.prepare(args) // it passed above
		}
		if r.execute(); r.call.Err != nil {
			if failure = (&ReplayError{command: r.call.Command.Name, err: r.call.Err, Fatal: beyondServer(&r.call)}); failure.Fatal {
				break
			}
		}
	}
	r.call.Args = nil
	return failure
}

func (r *Replayer) prepare(args [][]byte) (err error) {
	r.call = Call{Args: args, Session: &r.Session, Reply: r.Session.Reply}
	if r.call.Command, err = r.engine.Replayable(args); err == nil {
		r.call.restoreName()
	}
	return err
}

// Replayable returns the command that args name, if a Replayer would run it. It needs no lock.
func (e *Engine) Replayable(args [][]byte) (*Command, error) {
	cmd := e.lookupReplayed(args)
	switch {
	case cmd == nil || !cmd.Accepts(len(args)):
		return nil, e.malformed(&Call{Args: args, Command: cmd})
	case e.lacksDatabase(cmd, args):
		return nil, &ReplayError{command: cmd.Name, err: errNoSuchDB, Fatal: true}
	case cmd.Name == "migrate": // its effect is a DEL, and no file or primary may have this server send its keys away
	case cmd.Flags&(Write|ReadOnly|MayReplicate) != 0:
		return cmd, nil
	}
	switch cmd.Name {
	case "select", "ping", "script|load", "script|flush":
		return cmd, nil
	}
	return nil, fmt.Errorf("'%s' is not a command that can be replayed", cmd.Name)
}

// lacksDatabase finds a database beyond the last before any of the unit has run.
func (e *Engine) lacksDatabase(cmd *Command, args [][]byte) bool {
	var numbers [][]byte
	switch cmd.Name {
	case "select", "swapdb":
		numbers = args[1:]
	case "move":
		numbers = args[2:]
	case "copy":
		numbers = args[3:] // of the options, only DB has a number
	}
	return slices.ContainsFunc(numbers, func(number []byte) bool {
		n, ok := text.ParseInt(number)
		return ok && (n < 0 || n >= int64(len(e.dbs)))
	})
}

func (r *Replayer) execute() {
	e, c := r.engine, &r.call
	defer c.Reply.Rewind(c.Reply.Mark())
	if !r.loads {
		e.Execute(c)
		return
	}
	counted, own := e.stats, c.Command.stats
	e.stats.errorCodes, e.loading = nil, true
	e.run(c)
	counted.changes = e.stats.changes
	e.stats, c.Command.stats, e.loading = counted, own, false
}

// beyondServer reports whether a call failed for lack of an option, a database or a format.
func beyondServer(c *Call) bool {
	if _, inScript := errors.AsType[*ScriptError](c.Err); inScript {
		return false
	}
	return errors.Is(c.Err, ErrSyntax) || c.Command.Group == "scripting" || c.Command.Name == "restore" || c.Command.Name == "select"
}

// maxString doesn't hold what is replayed to a limit that was lowered since.
func (c *Call) maxString() int {
	if c.Session.Replays {
		return max(c.engine.MaxString, longestString)
	}
	return c.engine.MaxString
}

package engine

import "errors"

const (
	errScriptUnknown  Error = "ERR Unknown Redis command called from script"
	errScriptArity    Error = "ERR Wrong number of args calling Redis command from script"
	errScriptRefused  Error = "ERR This Redis command is not allowed from script"
	errScriptReadOnly Error = "ERR Write commands are not allowed from read-only scripts."
)

// ErrPostponed is how a Gate says that a client's command must wait and be admitted again.
var ErrPostponed = errors.New("postponed")

// Admit is the gate: it decides whether a call may run now, whether it comes from
// a client, is about to be queued, or comes from a script. It sets c.Command if
// the command exists. The caller replies with the refusal.
func (e *Engine) Admit(c *Call) error {
	if c.Command == nil && c.Session.Replays {
		c.Command = e.lookupReplayed(c.Args)
	} else if c.Command == nil {
		c.Command = e.Resolve(c.Args)
	}
	if c.Command == nil || !c.Command.Accepts(len(c.Args)) {
		return e.reject(c, e.malformed(c))
	}
	c.restoreName()
	flags := c.Command.Flags
	if c.Origin == FromScript {
		if flags&NoScript != 0 {
			return e.reject(c, errScriptRefused)
		}
		if c.Script.ReadOnly && flags&(Write|MayReplicate) != 0 {
			return e.reject(c, errScriptReadOnly)
		}
	}
	if e.options.Gate != nil && !c.Session.Replays {
		if err := e.options.Gate(c); err != nil {
			return e.reject(c, err)
		}
	}
	if e.unit.busy != "" && c.Origin == FromClient && flags&AllowBusy == 0 {
		return e.reject(c, e.turnAway(c))
	}
	return nil
}

// reject counts a refusal and returns it.
func (e *Engine) reject(c *Call, refusal error) error {
	if errors.Is(refusal, ErrPostponed) {
		return refusal
	}
	if c.Command != nil {
		c.Command.stats.rejected++
	}
	e.stats.countError(ErrorText(refusal))
	return refusal
}

func (e *Engine) malformed(c *Call) error {
	switch {
	case c.Origin == FromScript && c.Command == nil:
		return errScriptUnknown
	case c.Origin == FromScript:
		return errScriptArity
	case c.Command != nil:
		return c.Command.ArityError()
	}
	if e.Resolve(c.Args[:1]) != nil {
		return unknownSubcommand(c.Args)
	}
	return unknownCommand(c.Args)
}

// Authorize returns the gate's verdict on permissions alone, for a call whose Command is set.
func (e *Engine) Authorize(c *Call) error {
	if e.options.Authorize == nil {
		return nil
	}
	return e.options.Authorize(c)
}

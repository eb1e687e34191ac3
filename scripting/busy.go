package scripting

import (
	"cmp"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
)

const (
	errKilled   engine.Error = "ERR Script killed by user with SCRIPT KILL..."
	errShutdown engine.Error = "ERR Script ended because the server is shutting down"
	errNotBusy  engine.Error = "NOTBUSY No scripts in execution right now."

	errUnkillable engine.Error = "UNKILLABLE Sorry the script already executed write commands against the dataset. " +
		"You can either wait the script termination or kill the server in a hard way using the SHUTDOWN NOSAVE command."
)

// busyError is what other clients get while a script of this kind is stalled.
func (k kind) busyError() engine.Error {
	return engine.Error("BUSY Redis is busy running a script. You can only call " + strings.ToUpper(string(k)) + " KILL or SHUTDOWN NOSAVE.")
}

// since is the time that has passed since a reading of the engine's Uptime.
func (m *Manager) since(uptime time.Duration) time.Duration { return time.Since(m.epoch) - uptime }

// supervise runs every few milliseconds inside a script, and its error ends the script.
func (m *Manager) supervise() error {
	r := &m.run
	switch {
	case r.inCommand:
		return nil // a command is never cut short, and no other runs in its middle
	case m.engine.Interrupted():
		m.engine.CutShort()
		return errShutdown
	case m.loading != nil:
		return m.loading.checkDeadline()
	case !r.stalled:
		if m.BusyThreshold == 0 || m.since(r.started) < m.BusyThreshold {
			return nil
		}
		m.stall()
	}
	m.engine.Yield()
	if r.killed {
		return errKilled
	}
	return nil
}

func (m *Manager) stall() {
	r := &m.run
	r.stalled = true
	m.totals.stalled++
	m.engine.Logger().Warn("A script has passed busy-reply-threshold; other clients get BUSY until it ends or is killed",
		string(r.kind), r.program.name, "elapsed", m.since(r.started).Round(time.Millisecond), "client", r.caller.Session.Addr)
	m.engine.Stall(r.caller.Session, r.kind.busyError())
}

// killer gives the handler of SCRIPT KILL or FUNCTION KILL. It runs while the
// script yields, so the script issues no command between the verdict and its end.
func (m *Manager) killer(kills kind) func(*engine.Call) error {
	return func(c *engine.Call) error {
		r := cmp.Or(m.Debugger.holding, &m.run)
		force := len(c.Args) == 3 && c.Is(2, "force")
		switch {
		case len(c.Args) > 2 && !force:
			return c.Command.ArityError()
		case r.caller == nil:
			return errNotBusy
		case r.script.Wrote && !force:
			return errUnkillable
		case r.kind != kills:
			return r.kind.busyError()
		}
		if !r.killed {
			r.killed = true
			m.totals.killed++
			m.engine.Logger().Warn("Killing a script", string(r.kind), r.program.name, "wrote", r.script.Wrote, "by", c.Session.Addr)
		}
		c.Reply.OK()
		return nil
	}
}

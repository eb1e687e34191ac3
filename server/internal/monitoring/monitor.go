package monitoring

import (
	"fmt"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/buffers"
	"github.com/tandemkv/tandem/server/internal/room"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const errMonitorKeys engine.Error = "ERR Replica can't interact with the keyspace"

func (m *Manager) setUpMonitor() {
	m.Engine.Register("server", []engine.Command{{Name: "monitor", Arity: 1, Flags: room.Admin, Run: m.monitor,
		Summary: "Has this connection shown every command that the server runs."}})
	// A command is shown when it is done, so EXEC follows its commands. Those flagged
	// SkipMonitor run scripts, and are shown before the commands that these call.
	m.Engine.Observe(engine.Observer{
		While: &m.monitored,
		CommandStarting: func(call *engine.Call) {
			if call.Command.Flags&engine.SkipMonitor != 0 {
				m.showMonitors(call)
			}
		},
		CommandDone: func(call *engine.Call) {
			if call.Command.Flags&(engine.SkipMonitor|engine.Admin) == 0 {
				m.showMonitors(call)
			}
		},
	})
}

func (m *Manager) monitor(call *engine.Call) error {
	if !call.MayBlock() {
		return engine.Error("ERR MONITOR isn't allowed for DENY BLOCKING client")
	}
	if c := call.Session.Client.(Client); c.BecomeMonitor() {
		m.monitors, m.monitored = append(m.monitors, c), true
	}
	call.Reply.OK()
	return nil
}

// Dismiss shows a monitor nothing more.
func (m *Manager) Dismiss(c Client) {
	m.monitors = slices.DeleteFunc(m.monitors, func(other Client) bool { return other == c })
	m.monitored = len(m.monitors) > 0
}

// RefuseMonitor is the gate's rule for a monitor. It gets no data, whose reply it couldn't tell from the lines it is shown.
func RefuseMonitor(call *engine.Call) error {
	if call.Flags()&(engine.ReadOnly|engine.Write|engine.MayReplicate) != 0 {
		return errMonitorKeys
	}
	return nil
}

// ShowRefusal shows an EXEC that the gate refused, since it ends a MULTI that monitors have seen.
func (m *Manager) ShowRefusal(call *engine.Call) {
	if len(m.monitors) > 0 && call.Command != nil && call.Command.Name == "exec" {
		m.showMonitors(call)
	}
}

func (m *Manager) showMonitors(call *engine.Call) {
	if isLoad(call.Session) {
		return
	}
	now := m.Engine.Now()
	line := fmt.Appendf(nil, "+%d.%06d [%d %s]", now.Unix(), now.Nanosecond()/1000, call.Session.DB, sourceOf(call))
	args := access.Redact(call.Args)
	line = slices.Grow(line, quotedLength(args)+len("\r\n"))
	for _, arg := range args {
		line = appendQuoted(append(line, ' '), arg)
	}
	shared := buffers.Shared{Text: append(line, "\r\n"...)}
	defer shared.Done()
	for _, c := range m.monitors {
		c.Push(func(w *wire.Writer) { w.SharedRaw(&shared) })
	}
}

// isLoad reports whether a session repeats the server's own log, which is nobody's traffic.
func isLoad(s *engine.Session) bool { return s.Replays && s.Addr == "" }

func sourceOf(call *engine.Call) string {
	if call.Origin == engine.FromScript {
		return "lua"
	}
	if c, connected := call.Session.Client.(Client); connected {
		if path, unix := c.UnixSocket(); unix {
			return "unix:" + path
		}
	}
	return call.Session.Addr
}

// quotedLength is enough room for the arguments, each after a space.
func quotedLength(args [][]byte) (n int) {
	for _, arg := range args {
		n += len(` ""`) + len(arg)
		for _, c := range arg {
			if !isPlain(c) {
				n += len(`x00`)
			}
		}
	}
	return n
}

func isPlain(c byte) bool { return ' ' <= c && c <= '~' && c != '\\' && c != '"' }

// appendQuoted spells an argument in printable ASCII, as redis-cli reads it.
func appendQuoted(line, arg []byte) []byte {
	const special, letters, digits = "\\\"\n\r\t\a\b", `\"nrtab`, "0123456789abcdef"
	line = append(line, '"')
	for _, c := range arg {
		if isPlain(c) {
			line = append(line, c)
		} else if i := strings.IndexByte(special, c); i >= 0 {
			line = append(line, '\\', letters[i])
		} else {
			line = append(line, '\\', 'x', digits[c>>4], digits[c&15])
		}
	}
	return append(line, '"')
}

package server

import (
	"fmt"
	"net"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/wire"
)

const errMonitorKeys engine.Error = "ERR Replica can't interact with the keyspace"

func (s *Server) setUpMonitor() {
	s.engine.Register("server", []engine.Command{{Name: "monitor", Arity: 1, Flags: admin, Run: s.monitor,
		Summary: "Has this connection shown every command that the server runs."}})
	// A command is shown when it is done, so EXEC follows its commands. Those flagged
	// SkipMonitor run scripts, and are shown before the commands that these call.
	s.engine.Observe(engine.Observer{
		While: &s.monitored,
		CommandStarting: func(call *engine.Call) {
			if call.Command.Flags&engine.SkipMonitor != 0 {
				s.showMonitors(call)
			}
		},
		CommandDone: func(call *engine.Call) {
			if call.Command.Flags&(engine.SkipMonitor|engine.Admin) == 0 {
				s.showMonitors(call)
			}
		},
	})
}

func (s *Server) monitor(call *engine.Call) error {
	if !call.MayBlock() {
		return engine.Error("ERR MONITOR isn't allowed for DENY BLOCKING client")
	}
	if c := connOf(call.Session); c.role == kindNormal {
		c.role = kindMonitor
		s.monitors, s.monitored = append(s.monitors, c), true
	}
	call.Reply.OK()
	return nil
}

func (c *conn) stopMonitoring() {
	if c.role == kindMonitor {
		c.role = kindNormal
		c.server.monitors = slices.DeleteFunc(c.server.monitors, func(other *conn) bool { return other == c })
		c.server.monitored = len(c.server.monitors) > 0
	}
}

// monitorUsesKeys reports whether a monitor asks for data, whose reply it couldn't tell from the lines it is shown.
func monitorUsesKeys(call *engine.Call) bool {
	c, connected := call.Session.Client.(*conn)
	return connected && c.role == kindMonitor && call.Flags()&(engine.ReadOnly|engine.Write|engine.MayReplicate) != 0
}

// showRefusal shows an EXEC that the gate refused, since it ends a MULTI that monitors have seen.
func (s *Server) showRefusal(call *engine.Call) {
	if len(s.monitors) > 0 && call.Command != nil && call.Command.Name == "exec" {
		s.showMonitors(call)
	}
}

func (s *Server) showMonitors(call *engine.Call) {
	if isLoad(call.Session) {
		return
	}
	now := s.engine.Now()
	line := fmt.Appendf(nil, "+%d.%06d [%d %s]", now.Unix(), now.Nanosecond()/1000, call.Session.DB, sourceOf(call))
	for _, arg := range redact(call.Args) {
		line = appendQuoted(append(line, ' '), arg)
	}
	line = append(line, "\r\n"...)
	for _, c := range s.monitors {
		c.push(func(w *wire.Writer) { w.Raw(line) })
	}
}

// isLoad reports whether a session repeats the server's own log, which is nobody's traffic.
func isLoad(s *engine.Session) bool { return s.Replays && s.Addr == "" }

func sourceOf(call *engine.Call) string {
	if call.Origin == engine.FromScript {
		return "lua"
	}
	if c, connected := call.Session.Client.(*conn); connected {
		if socket, unix := c.local.(*net.UnixAddr); unix {
			return "unix:" + socket.Name
		}
	}
	return call.Session.Addr
}

// appendQuoted spells an argument in printable ASCII, as redis-cli reads it.
func appendQuoted(line, arg []byte) []byte {
	const special, letters, digits = "\\\"\n\r\t\a\b", `\"nrtab`, "0123456789abcdef"
	line = append(line, '"')
	for _, c := range arg {
		if ' ' <= c && c <= '~' && c != '\\' && c != '"' {
			line = append(line, c)
		} else if i := strings.IndexByte(special, c); i >= 0 {
			line = append(line, '\\', letters[i])
		} else {
			line = append(line, '\\', 'x', digits[c>>4], digits[c&15])
		}
	}
	return append(line, '"')
}

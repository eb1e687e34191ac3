package server

import (
	"time"

	"github.com/tandemkv/tandem/server/internal/transport"
)

// wakeIdle has each client that seems to have passed the timeout look at itself. Only
// its own Advance can tell whether a reply is on its way or still being read.
func (s *Server) wakeIdle() {
	if s.settings.Load().Timeout == 0 {
		return
	}
	for _, c := range s.conns {
		if c.timedOut() {
			c.Wake()
		}
	}
}

// checkIdle notes traffic in either direction, or closes a client that has had none for too long.
func (c *conn) checkIdle(traffic bool) {
	if traffic {
		c.lastActive = c.server.engine.Uptime()
	} else if c.timedOut() {
		c.server.log.Debug("Closing an idle client", "client", c.session.Addr)
		c.ending = transport.Drop
	}
}

func (c *conn) timedOut() bool {
	timeout := time.Duration(c.server.settings.Load().Timeout) * time.Second
	return timeout > 0 && c.server.engine.Uptime()-c.lastActive > timeout && !c.listening()
}

// listening reports whether the client is silent because it waits for the server.
func (c *conn) listening() bool {
	postponed := c.input.held && !c.choked() && c.ending == transport.Continue
	return postponed || c.session.Blocked() || c.session.Replays || c.kind() != kindNormal
}

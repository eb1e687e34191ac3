package server

import (
	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/access"
	"github.com/tandemkv/tandem/server/internal/transport"
)

// restrictedUser returns the user whose rules bind a session, or nil if none do. What
// a log or a primary repeats was allowed when it first ran.
func restrictedUser(s *engine.Session) *access.User {
	if c, connected := s.Client.(*conn); connected && !s.Replays && !c.login.User().Unrestricted() {
		return c.login.User()
	}
	return nil
}

func readsAllKeys(call *engine.Call) bool {
	u := restrictedUser(call.Session)
	return u == nil || u.ReadsAllKeys(call.Command, call.Args)
}

// userOf names the user whose rules bind a call, if any, and tells whether they keep some keys from it.
func userOf(call *engine.Call) (name string, confined bool) {
	if u := restrictedUser(call.Session); u != nil {
		return u.Name(), !u.ReadsAllKeys(call.Command, call.Args)
	}
	return "", false
}

// MayRead implements messages.Client.
func (c *conn) MayRead(key string) bool {
	return c.login.User().Unrestricted() || c.login.User().MayRead(key)
}

// isGuest reports whether the client has yet to authenticate. The connection's own
// goroutine may ask without the executor.
func (c *conn) isGuest() bool { return c.server.access.IsGuest(&c.login) && !c.session.Replays }

// authorize is the engine's Options.Authorize.
func (s *Server) authorize(call *engine.Call) error {
	if u := restrictedUser(call.Session); u != nil {
		return s.access.Authorize(u, call)
	}
	return nil
}

// UsersChanged implements access.Host.
func (h host) UsersChanged(by *engine.Session) {
	for _, c := range h.conns {
		switch {
		case c.session.Replays || h.access.Holds(c.login.User()) && c.mayListenOn():
		case &c.session == by:
			c.ending = transport.Finish
		default:
			c.Drop()
		}
	}
}

func (c *conn) mayListenOn() bool {
	u := c.login.User()
	if c.role == kindMonitor {
		monitor := [][]byte{[]byte("monitor")}
		if u.Check(c.server.engine.Lookup(monitor), monitor).Reason != access.Allowed {
			return false
		}
	}
	return c.listener.HearsOnly(u.MayHear)
}

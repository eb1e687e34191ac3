package server

import (
	"errors"
	"sync/atomic"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/acl"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/pubsub"
	"github.com/tandemkv/tandem/server/internal/transport"
)

const (
	errNoAuth    engine.Error = "NOAUTH Authentication required."
	errWrongPass engine.Error = "WRONGPASS invalid username-password pair or user is disabled."
	errNoAuthYet engine.Error = "NOAUTH HELLO must be called with the client already authenticated, otherwise the HELLO AUTH <user> <pass> " +
		"option can be used to authenticate the client and select the RESP protocol version at the same time"
	errNoPassword engine.Error = "ERR AUTH <password> called without any password configured for the default user. " +
		"Are you sure your configuration is correct?"
)

// access is the server's users and their refusals.
type access struct {
	users   *acl.Registry
	denials acl.Log
	// locked means that a new client must authenticate. It may be read without the executor.
	locked atomic.Bool
}

// A login is who a connection is. Only the connection's own commands change it.
type login struct {
	user          *acl.User
	authenticated bool
}

// loadUsers replaces the users by those of the ACL file or of the user directives.
func (s *Server) loadUsers(settings *config.Values) error {
	definitions, err := configuredUsers(settings)
	if err == nil {
		err = s.users.Load(definitions, settings.RequirePass)
	}
	if err != nil {
		return err
	}
	if settings.RequirePass != "" && s.users.Default().NoPass() {
		s.log.Warn("requirepass has no effect: the default user is defined with nopass")
	}
	return nil
}

func configuredUsers(settings *config.Values) ([]acl.Definition, error) {
	if settings.ACLFile == "" {
		definitions := make([]acl.Definition, len(settings.Users))
		for i, u := range settings.Users {
			definitions[i] = acl.Definition(u)
		}
		return definitions, nil
	}
	if len(settings.Users) > 0 {
		return nil, errors.New(settings.Users[0].Place + ": users are defined both here and by aclfile: use one of the two")
	}
	path := settings.Path(settings.ACLFile)
	text, _, err := config.ReadText(path)
	if err != nil {
		return nil, err
	}
	return acl.ParseFile(path, text)
}

// usersChanged drops the clients that have lost their user, or the right to what they
// listen to. The client that made the change, if any, gets its reply first.
func (s *Server) usersChanged(by *engine.Session) {
	s.locked.Store(!s.users.Default().Open())
	for _, c := range s.conns {
		switch {
		case c.session.Replays || s.users.Holds(c.user) && c.mayListenOn():
		case &c.session == by:
			c.ending = transport.Finish
		default:
			c.drop()
		}
	}
}

func (c *conn) mayListenOn() bool {
	if c.role == kindMonitor {
		monitor := [][]byte{[]byte("monitor")}
		if c.user.Check(c.server.engine.Lookup(monitor), monitor).Reason != acl.Allowed {
			return false
		}
	}
	for kind := range pubsub.Shard + 1 {
		for _, name := range c.server.hub.Of(kind).NamesOf(c) {
			if !c.user.MayHear(name, kind == pubsub.Pattern) {
				return false
			}
		}
	}
	return true
}

func (c *conn) logOut() {
	u := c.server.users.Default()
	c.login = login{user: u, authenticated: u.Open()}
}

// isGuest reports whether the client has yet to authenticate. The connection's own
// goroutine may ask without the executor.
func (c *conn) isGuest() bool {
	return !c.authenticated && c.server.locked.Load() && !c.session.Replays
}

func (s *Server) auth(call *engine.Call) (err error) {
	switch {
	case len(call.Args) > 3:
		return engine.ErrSyntax
	case len(call.Args) == 3:
		err = s.logIn(call, string(call.Args[1]), call.Args[2])
	case s.users.Default().NoPass():
		return errNoPassword
	default:
		err = s.logIn(call, acl.DefaultName, call.Args[1])
	}
	if err == nil {
		call.Reply.OK()
	}
	return err
}

func (s *Server) logIn(call *engine.Call, name string, password []byte) error {
	u := s.users.Authenticate(name, password)
	if u == nil {
		s.logDenial(call, name, acl.Denial{Reason: acl.Auth, Object: string(call.Args[0])})
		return errWrongPass
	}
	connOf(call.Session).login = login{user: u, authenticated: true}
	return nil
}

// Package access is the room for who may do what: users and their rules, logins, certificates, the
// history of refusals, and keeping passwords out of what others are shown.
//
// A change to a user takes effect whole or not at all, and a *User stays the same
// through changes, so connections may hold on to it. Passwords are kept only as
// SHA-256 hashes. A Manager and its users need the executor, unless a method says otherwise.
package access

import (
	"errors"
	"sync/atomic"

	"github.com/tandemkv/tandem/engine"
	"github.com/tandemkv/tandem/server/internal/config"
	"github.com/tandemkv/tandem/server/internal/room"
)

const (
	errWrongPass  engine.Error = "WRONGPASS invalid username-password pair or user is disabled."
	errNoPassword engine.Error = "ERR AUTH <password> called without any password configured for the default user. " +
		"Are you sure your configuration is correct?"
)

// A Host is the server around the users.
type Host interface {
	// UsersChanged must close the clients that have lost their user, or the right to what they
	// listen to. The session that made the change, if any, gets its reply first.
	UsersChanged(by *engine.Session)
}

// A Client is the connection behind a session.
type Client interface {
	Login() *Login
	// InTransaction and Describe, which is its line in CLIENT LIST, are for ACL LOG.
	InTransaction() bool
	Describe() string
}

func clientOf(call *engine.Call) Client { return call.Session.Client.(Client) }

// A Manager holds the users of one server and their refusals.
type Manager struct {
	room.Env
	host    Host
	users   *Registry
	denials denialHistory
	// denied counts the refusals by their Reason.
	denied [Auth + 1]int64
	// locked means that a new client must authenticate. It may be read without the executor.
	locked atomic.Bool
}

// New adds AUTH and ACL to the engine.
func New(env room.Env, host Host) *Manager {
	m := &Manager{Env: env, host: host, users: NewRegistry(env.Engine)}
	m.Engine.Register("connection", []engine.Command{{Name: "auth", Arity: -2, Flags: room.Handshake, Run: m.auth,
		Syntax: "[username] password", Summary: "Makes the connection that of a user, the default one unless named."}})
	m.Engine.Register("server", m.aclCommands())
	m.Engine.Observe(engine.Observer{Info: m.describe, StatsReset: func() { clear(m.denied[:]) }})
	return m
}

// Start renames commands and makes users as the first settings say. Its error has a line for each bad directive.
func (m *Manager) Start(settings *config.Values) error {
	m.Adopt(settings)
	defer m.usersChanged(nil)
	return errors.Join(m.rename(settings.Renames), m.loadUsers(settings))
}

// Adopt puts settings in force, all but requirepass.
func (m *Manager) Adopt(settings *config.Values) {
	m.users.OpenChannels = settings.ACLPubSubDefault == "allchannels"
}

// RequirePass makes a password the default user's only one.
func (m *Manager) RequirePass(password string) {
	m.users.Default().SetOnlyPassword(password)
	m.usersChanged(nil)
}

// Passwordless reports whether the default user takes any password.
func (m *Manager) Passwordless() bool { return m.users.Default().NoPass() }

// Find returns the user with a name, or nil.
func (m *Manager) Find(name string) *User { return m.users.Find(name) }

// Holds reports whether a user has been neither deleted nor replaced by a load.
func (m *Manager) Holds(u *User) bool { return m.users.Holds(u) }

// A Login is who a connection is. Only the connection's own commands change it.
type Login struct {
	user          *User
	authenticated bool
}

// User is never nil: a connection that has yet to authenticate has the default one.
func (l *Login) User() *User { return l.user }

func (m *Manager) usersChanged(by *engine.Session) {
	m.locked.Store(!m.users.Default().Open())
	m.host.UsersChanged(by)
}

// FirstLogin returns that of a new connection.
func (m *Manager) FirstLogin() Login {
	u := m.users.Default()
	return Login{user: u, authenticated: u.Open()}
}

// OwnLogin returns one that may do anything, whatever becomes of the users.
func OwnLogin() Login { return Login{user: openUser(""), authenticated: true} }

// IsGuest reports whether a connection has yet to authenticate. Its own goroutine may ask without the executor.
func (m *Manager) IsGuest(l *Login) bool { return !l.authenticated && m.locked.Load() }

func (m *Manager) auth(call *engine.Call) (err error) {
	switch {
	case len(call.Args) > 3:
		return engine.ErrSyntax
	case len(call.Args) == 3:
		err = m.LogIn(call, string(call.Args[1]), call.Args[2])
	case m.users.Default().NoPass():
		return errNoPassword
	default:
		err = m.LogIn(call, DefaultName, call.Args[1])
	}
	if err == nil {
		call.Reply.OK()
	}
	return err
}

// LogIn makes the call's connection that of a user, if the password is one of the user's.
func (m *Manager) LogIn(call *engine.Call, name string, password []byte) error {
	u := m.users.Authenticate(name, password)
	if u == nil {
		m.noteDenial(call, name, Denial{Reason: Auth, Object: string(call.Args[0])})
		return errWrongPass
	}
	*clientOf(call).Login() = Login{user: u, authenticated: true}
	return nil
}

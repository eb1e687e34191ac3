package access

import (
	"crypto/sha256"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

// DefaultName is the name of the user that a new connection has.
const DefaultName = "default"

var errUserName = errors.New("Usernames can't contain spaces or null characters") //nolint:staticcheck // Redis's reply

// A Registry is the set of users of one server.
type Registry struct {
	// OpenChannels gives new users and selectors all channels instead of none.
	OpenChannels bool

	engine      *engine.Engine
	users       map[string]*User
	defaultUser *User
}

// NewRegistry returns a registry with the default user alone, who needs no password and may do anything.
func NewRegistry(e *engine.Engine) *Registry {
	u := openUser("")
	return &Registry{engine: e, users: map[string]*User{DefaultName: u}, defaultUser: u}
}

// openUser returns the default user as requirepass alone makes it.
func openUser(password string) *User {
	u := &User{name: DefaultName, enabled: true, unrestricted: true,
		selectors: []*selector{{allCommands: true, allKeys: true, allChannels: true}}}
	u.SetOnlyPassword(password)
	return u
}

// Default returns the default user, who can't be deleted.
func (r *Registry) Default() *User { return r.defaultUser }

// Find returns the user with a name, or nil.
func (r *Registry) Find(name string) *User { return r.users[name] }

// Users returns all users, sorted by name.
func (r *Registry) Users() []*User {
	return slices.SortedFunc(maps.Values(r.users), func(a, b *User) int { return strings.Compare(a.name, b.name) })
}

// Set applies rules to a user, who is created if need be. A bad rule gives a *RuleError.
func (r *Registry) Set(name string, rules []string) error {
	u := r.users[name]
	if u == nil {
		u = r.newUser(name)
	}
	if err := r.change(u, rules); err != nil {
		return err
	}
	r.users[name] = u
	return nil
}

func (r *Registry) newUser(name string) *User {
	return &User{name: name, selectors: []*selector{r.newSelector()}}
}

func (r *Registry) newSelector() *selector { return &selector{allChannels: r.OpenChannels} }

// Delete removes a user other than the default one, and reports whether there was one.
func (r *Registry) Delete(name string) bool {
	found := name != DefaultName && r.users[name] != nil
	if found {
		delete(r.users, name)
	}
	return found
}

// Holds reports whether u has been neither deleted nor replaced by a load.
func (r *Registry) Holds(u *User) bool { return r.users[u.name] == u }

// Authenticate returns the user whom the name and password identify, or nil. Only
// hashes are compared, in constant time, and an unknown name is hashed for too.
func (r *Registry) Authenticate(name string, password []byte) *User {
	hash := sha256.Sum256(password)
	if u := r.users[name]; u != nil && u.accepts(hash) {
		return u
	}
	return nil
}

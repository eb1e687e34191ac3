package scripting

import "github.com/tandemkv/tandem/engine"

// A script's text may hold keys and values, and whoever has its SHA can make it return them. So a
// confined user, one who may not read all keys, is shown only what that user has sent to the server.

// An acquaintance is how much a confined user knows of a script.
type acquaintance uint8

const (
	knowsSHA acquaintance = iota + 1
	knowsText
)

func (m *Manager) userOf(c *engine.Call) (name string, confined bool) {
	if m.UserOf == nil {
		return "", false
	}
	return m.UserOf(c)
}

// introduce notes what a call shows its user to know of a script.
func (m *Manager) introduce(c *engine.Call, s *script, known acquaintance) {
	if name, confined := m.userOf(c); confined && s.users[name] < known {
		if s.users == nil {
			s.users = map[string]acquaintance{}
		}
		s.users[name] = known
	}
}

// mayShow reports whether a call's user may be shown that much of a script, which is nil once it is no longer cached.
func (m *Manager) mayShow(c *engine.Call, s *script, shown acquaintance) bool {
	name, confined := m.userOf(c)
	return !confined || s != nil && s.users[name] >= shown
}

// MayName reports whether the report that a call asks for may show a script's SHA or a function's name.
func (m *Manager) MayName(c *engine.Call, name string) bool {
	return m.functions.find([]byte(name)) != nil || m.mayShow(c, m.scripts.bySHA[name], knowsSHA)
}

// shownArgs returns as much of the running FCALL as a call's user may see.
func (m *Manager) shownArgs(c *engine.Call) [][]byte {
	caller := m.run.caller
	owner, _ := m.userOf(caller)
	if name, confined := m.userOf(c); confined && name != owner {
		return caller.Args[:2]
	}
	return caller.Args
}

package scripting

import (
	"fmt"
	"strings"
	"time"

	"github.com/tandemkv/tandem/engine"
)

// A codeStore is the manager as snapshots see it.
type codeStore struct{ *Manager }

// Sources returns the libraries, and the scripts that SCRIPT LOAD has pinned.
func (m codeStore) Sources() engine.Sources {
	sources := engine.Sources{Libraries: m.functions.sources()}
	if m.PersistScripts {
		for _, s := range sortedValues(m.scripts.bySHA) {
			if s.recency == nil {
				sources.Scripts = append(sources.Scripts, s.source)
			}
		}
	}
	return sources
}

// Install leaves the cached scripts alone: their names say what they are, so none can be out of date.
func (m codeStore) Install(sources engine.Sources, join engine.Join) error {
	if err := m.joinLibraries(sources.Libraries, join, 0); err != nil {
		return fmt.Errorf("a library of functions doesn't load: %s", strings.TrimPrefix(err.Error(), "ERR "))
	}
	if m.PersistScripts {
		m.installScripts(sources.Scripts)
	}
	return nil
}

// joinLibraries loads all the libraries, or none. They are loaded apart and then
// joined, so that a function may move from one replaced library to another.
func (m *Manager) joinLibraries(sources []string, join engine.Join, timeout time.Duration) error {
	arriving, joined := newCatalog(), newCatalog()
	for _, source := range sources {
		if _, err := m.loadLibrary(&arriving, source, false, timeout); err != nil {
			return err
		}
	}
	if join != engine.JoinFlush {
		joined = m.functions.clone()
	}
	libraries := sortedValues(arriving.libraries)
	for _, lib := range libraries {
		if joined.remove(lib.name) && join == engine.JoinAppend {
			return engine.Error("ERR Library " + lib.name + " already exists")
		}
	}
	for _, lib := range libraries {
		if err := joined.put(lib); err != nil {
			return err
		}
	}
	m.functions = joined
	return nil
}

func (m *Manager) functionDump(c *engine.Call) error {
	c.Reply.Bulk(m.engine.DumpLibraries(m.functions.sources()))
	return nil
}

func (m *Manager) functionRestore(c *engine.Call) error {
	join := engine.JoinAppend
	switch {
	case len(c.Args) > 4:
		return c.SubcommandSyntaxError()
	case len(c.Args) == 3 || c.Is(3, "append"):
	case c.Is(3, "replace"):
		join = engine.JoinReplace
	case c.Is(3, "flush"):
		join = engine.JoinFlush
	default:
		return engine.Error("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	c.Reply.OK()
	return c.RestoreLibraries(2, func(sources []string) error { return m.joinLibraries(sources, join, loadTimeoutFor(c)) })
}

// installScripts doesn't let a script keep the data from loading: its client gets NOSCRIPT, as after a restart of Redis.
func (m *Manager) installScripts(sources []string) {
	for _, source := range sources {
		if s, err := m.scripts.compile([]byte(source)); err != nil {
			m.engine.Logger().Warn("Leaving out a saved script that doesn't compile", "error", err)
		} else {
			m.scripts.pin(s)
		}
	}
}

// flagsOfScriptChange has SCRIPT LOAD and FLUSH wait out a pause of writes while they have effects.
func (m *Manager) flagsOfScriptChange(c *engine.Call) engine.Flags {
	if m.PersistScripts {
		return c.Command.Flags | engine.MayReplicate
	}
	return c.Command.Flags
}

// scriptsChanged follows SCRIPT LOAD and SCRIPT FLUSH.
func (m *Manager) scriptsChanged(c *engine.Call) {
	if m.PersistScripts {
		c.CodeChanged()
	}
}

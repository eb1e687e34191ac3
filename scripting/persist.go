package scripting

import (
	"fmt"
	"maps"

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
func (m codeStore) Install(sources engine.Sources, merge bool) error {
	functions := newCatalog()
	if merge {
		functions = m.functions.clone()
	}
	for _, source := range sources.Libraries {
		if _, err := m.loadLibrary(&functions, source, merge, 0); err != nil {
			return fmt.Errorf("the library that starts %.60q doesn't load: %s", source, err.Error())
		}
	}
	m.functions = functions
	if m.PersistScripts {
		m.installScripts(sources.Scripts)
	}
	return nil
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

// scriptsChanged follows SCRIPT LOAD and SCRIPT FLUSH.
func (m *Manager) scriptsChanged(c *engine.Call) {
	if m.PersistScripts {
		c.CodeChanged()
	}
}

func (c *catalog) sources() (sources []string) {
	for _, lib := range sortedValues(c.libraries) {
		sources = append(sources, lib.source)
	}
	return sources
}

func (c *catalog) clone() catalog {
	return catalog{libraries: maps.Clone(c.libraries), byName: maps.Clone(c.byName)}
}

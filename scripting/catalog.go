package scripting

import (
	"maps"
	"slices"
	"strings"
	"time"

	lua "github.com/yuin/gopher-lua"

	"github.com/tandemkv/tandem/engine"
)

// engineName is the one language of libraries, as FUNCTION LIST spells it.
const engineName = "LUA"

// A library is the functions that one FUNCTION LOAD registered.
type library struct {
	name, source string
	functions    map[string]*function // by exact name
	// deadline is when loading must have ended. The zero time allows any length.
	deadline time.Time
}

type function struct {
	program
	// description is nil if none was given.
	description *string
	callback    *lua.LFunction
}

// A catalog holds libraries whose functions have distinct names, in any letter case.
type catalog struct {
	libraries map[string]*library
	byName    map[string]*function // in lower case
}

func newCatalog() catalog {
	return catalog{libraries: map[string]*library{}, byName: map[string]*function{}}
}

// find gives nil for an unknown function.
func (c *catalog) find(name []byte) *function {
	const commonLength = 64
	lower := append(make([]byte, 0, commonLength), name...)
	for i, letter := range lower {
		if 'A' <= letter && letter <= 'Z' {
			lower[i] += 'a' - 'A'
		}
	}
	return c.byName[string(lower)]
}

// put adds a library in place of any of the same name. If that fails, nothing has changed.
func (c *catalog) put(lib *library) error {
	replaced := c.libraries[lib.name]
	added := map[string]*function{}
	for _, f := range sortedValues(lib.functions) {
		key := strings.ToLower(f.name)
		rival := c.byName[key]
		if added[key] != nil || rival != nil && (replaced == nil || replaced.functions[rival.name] != rival) {
			return engine.Error("ERR Function " + f.name + " already exists")
		}
		added[key] = f
	}
	c.remove(lib.name)
	c.libraries[lib.name] = lib
	maps.Copy(c.byName, added)
	return nil
}

func (c *catalog) remove(name string) (found bool) {
	lib := c.libraries[name]
	if lib == nil {
		return false
	}
	for function := range lib.functions {
		delete(c.byName, strings.ToLower(function))
	}
	delete(c.libraries, name)
	return true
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

// bytes is the size of the libraries' source.
func (c *catalog) bytes() (total int64) {
	for _, lib := range c.libraries {
		total += int64(len(lib.source))
	}
	return total
}

// sortedValues returns a map's values in the order of their names.
func sortedValues[T any](byName map[string]T) []T {
	values := make([]T, 0, len(byName))
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		values = append(values, byName[name])
	}
	return values
}

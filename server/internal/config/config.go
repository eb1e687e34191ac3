// Package config holds the one table of settings, under Redis's names and in
// Redis's syntax. The configuration file, the command line and CONFIG all go through it.
package config

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
)

// Values are the settings of one server. A change replaces a slice, never edits it,
// so a copy of Values is independent of the original.
type Values struct {
	Bind         []string
	Port         int
	TCPKeepalive int
	Transport    string
	IOThreads    int
	IOUring      bool

	Listeners
	Access
	Process
	Memory
	Monitoring
	Source

	Databases int
	Dir       string
	LogLevel  string
	Hz        int

	ProtoMaxBulkLen        int64
	ClientQueryBufferLimit int64
	MaxClients, Timeout    int

	ClassicTransactions bool
	ConflictBackoff     bool

	OutputLimits         OutputLimits
	KeyspaceEvents       Events
	TrackingTableMaxKeys int

	StreamNodeEntries  int
	StreamNodeBytes    int64
	UnblockWithNoGroup bool
	HLLSparseMaxBytes  int64
	inert              inert

	BusyReplyThreshold int
	LuaMemoryLimit     int64
	LuaDeprecatedAPI   bool
	LuaDebug           LuaDebug

	Snapshots
	Replication
	AppendLog
}

// A Setting is one row of the table.
type Setting struct {
	Name  string
	Alias string
	// Default is the value's text when nobody has set it.
	Default string
	// Fixed means that it can be set only at the start.
	Fixed bool
	// Protected means that CONFIG SET needs enable-protected-configs. It is for whatever names a file.
	Protected bool
	// Secret means that the value stays out of logs, errors, MONITOR and SLOWLOG.
	Secret bool
	// Doc is one sentence for --help and the reference.
	Doc string

	field field
}

// A field reads and writes one of the Values as text.
type field struct {
	get func(*Values) string
	set func(*Values, string) error
	// list means that the text is several words, which may come as separate arguments.
	list bool
}

// Get returns the setting's value as CONFIG GET shows it.
func (s Setting) Get(v *Values) string { return s.field.get(v) }

// Set parses and stores a value, or says what is wrong with it in Redis's words.
func (s Setting) Set(v *Values, text string) error { return s.field.set(v, text) }

// Find returns the setting with a name or an alias, in any letter case.
func Find(name string) (Setting, bool) {
	all := Settings()
	i := slices.IndexFunc(all, func(s Setting) bool {
		return strings.EqualFold(name, s.Name) || s.Alias != "" && strings.EqualFold(name, s.Alias)
	})
	if i < 0 {
		return Setting{}, false
	}
	return all[i], true
}

// Defaults returns the values of a server that is told nothing.
func Defaults() Values {
	var v Values
	for _, s := range Settings() {
		if err := s.Set(&v, s.Default); err != nil {
			panic(fmt.Sprintf("config: the default of %s: %v", s.Name, err))
		}
	}
	return v
}

// Apply takes one directive at the start, from the words that follow its name.
// Its errors never quote a value, which might be a password.
func (v *Values) Apply(name string, words ...string) error {
	return v.applyAt("settings", name, words)
}

func (v *Values) applyAt(place, name string, words []string) error {
	s, known := Find(name)
	switch {
	case strings.EqualFold(name, "user"):
		return v.addUser(place, words)
	case strings.EqualFold(name, renameDirective):
		return v.addRenames(place, words)
	case !known:
		return v.applyForeign(strings.ToLower(name), words)
	case len(words) == 0:
		return fmt.Errorf("setting %s needs a value", s.Name)
	case len(words) > 1 && !s.field.list:
		return fmt.Errorf("setting %s takes one value, not %d: quote a value with spaces, and give a comment its own line", s.Name, len(words))
	}
	if err := s.Set(v, strings.Join(words, " ")); err != nil {
		return fmt.Errorf("setting %s: %w", s.Name, err)
	}
	return nil
}

// Path returns where a file that a setting names is: a relative name starts at dir.
func (v *Values) Path(name string) string {
	if name == "" || filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(v.Dir, name)
}

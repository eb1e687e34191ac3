// Package config holds the one table of settings, under Redis's names and in
// Redis's syntax. The command line and CONFIG both go through it.
package config

import (
	"fmt"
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

	Access

	Databases int
	Dir       string
	LogLevel  string
	Hz        int

	ProtoMaxBulkLen        int64
	ClientQueryBufferLimit int64

	ClassicTransactions bool

	StreamNodeEntries int
	StreamNodeBytes   int64
	inert             inert

	BusyReplyThreshold int
	LuaMemoryLimit     int64

	Save string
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

// Apply sets one setting at the start, from the words that follow its name.
func (v *Values) Apply(name string, words ...string) error {
	s, known := Find(name)
	switch {
	case !known:
		return fmt.Errorf("unknown setting %q", name)
	case len(words) == 0:
		return fmt.Errorf("setting %s needs a value", s.Name)
	case len(words) > 1 && !s.field.list:
		return fmt.Errorf("setting %s takes one value, not %d", s.Name, len(words))
	}
	if err := s.Set(v, strings.Join(words, " ")); err != nil {
		return fmt.Errorf("setting %s: %w", s.Name, err)
	}
	return nil
}

// ApplyArgs reads a command line such as "--bind 127.0.0.1 ::1 --port 7000".
func (v *Values) ApplyArgs(args []string) error {
	for len(args) > 0 {
		name, isName := strings.CutPrefix(args[0], "--")
		if !isName {
			return fmt.Errorf("unexpected argument %q: write settings as --name value", args[0])
		}
		end := 1
		for end < len(args) && !strings.HasPrefix(args[end], "--") {
			end++
		}
		words := args[1:end]
		if bare, value, joined := strings.Cut(name, "="); joined {
			name, words = bare, append([]string{value}, words...)
		}
		if err := v.Apply(name, words...); err != nil {
			return err
		}
		args = args[end:]
	}
	return nil
}

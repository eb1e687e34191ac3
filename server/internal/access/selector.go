package access

import (
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

// A selector is one set of commands, keys and channels.
type selector struct {
	// allCommands is the verdict on a command that no rule covers. Of the others, the last one counts.
	allCommands bool
	commands    []commandRule
	// grants remembers what the rules come to for the commands met so far.
	grants map[*engine.Command]grant

	allKeys bool
	keys    []keyPattern

	allChannels bool
	channels    []string
}

type keyPattern struct {
	glob   string
	access engine.Access
}

const readsAndWrites = engine.Reads | engine.Writes

func (s *selector) clone() *selector {
	twin := *s
	twin.commands, twin.keys, twin.channels = slices.Clone(s.commands), slices.Clone(s.keys), slices.Clone(s.channels)
	twin.grants = nil
	return &twin
}

func (s *selector) unrestricted() bool {
	return s.allCommands && len(s.commands) == 0 && s.allKeys && s.allChannels
}

// Permissions are a selector's rules by kind.
type Permissions struct {
	Commands, Keys, Channels []string
}

func (s *selector) describe() Permissions {
	p := Permissions{Commands: []string{commandRule{allows: s.allCommands, target: "@all"}.String()}}
	for _, rule := range s.commands {
		p.Commands = append(p.Commands, rule.String())
	}
	if s.allKeys {
		p.Keys = []string{"~*"}
	}
	for _, pattern := range s.keys {
		p.Keys = append(p.Keys, map[engine.Access]string{engine.Reads: "%R", engine.Writes: "%W"}[pattern.access]+"~"+pattern.glob)
	}
	if s.allChannels {
		p.Channels = []string{"&*"}
	}
	for _, glob := range s.channels {
		p.Channels = append(p.Channels, "&"+glob)
	}
	return p
}

// rules spells out resetchannels, so that they mean the same under either acl-pubsub-default.
func (p Permissions) rules() []string {
	if slices.Equal(p.Channels, []string{"&*"}) {
		return slices.Concat(p.Keys, p.Channels, p.Commands)
	}
	return slices.Concat(p.Keys, []string{"resetchannels"}, p.Channels, p.Commands)
}

// enclose puts a selector's words in parentheses. A word that would close them early,
// or that holds a quote, is quoted itself.
func enclose(words []string) []string {
	for i, word := range words {
		if strings.HasSuffix(word, ")") || strings.ContainsAny(word, `"'`) {
			words[i] = `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(word) + `"`
		}
	}
	words[0] = "(" + words[0]
	words[len(words)-1] += ")"
	return words
}

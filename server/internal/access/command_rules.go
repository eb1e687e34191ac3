package access

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

// Categories returns the names of the command categories, in Redis's order.
func Categories() []string {
	return strings.Fields(`keyspace read write set sortedset list hash string bitmap hyperloglog geo stream
		pubsub admin fast slow blocking dangerous connection transaction scripting`)
}

// CommandsIn returns the names of the commands and subcommands in a category.
func (r *Registry) CommandsIn(category string) []string {
	var names []string
	for _, parent := range r.engine.Commands() {
		for _, cmd := range append([]*engine.Command{parent}, parent.Children()...) {
			if slices.Contains(cmd.ACLCategories(), category) {
				names = append(names, cmd.Name)
			}
		}
	}
	return names
}

// absentCommands are Redis's and may be missing here. Rules may name them, so that
// users who were written for Redis load.
const absentCommands = `module restore-asking lolwut debug
	memory|doctor memory|malloc-stats memory|purge latency|doctor latency|graph`

// A commandRule allows or forbids a target: "@category", "command" or "command|subcommand".
type commandRule struct {
	allows bool
	target string
	// firstArg narrows an allowed command without subcommands to one first argument, as in +select|0.
	firstArg string
}

func (rule commandRule) String() string {
	text := "-" + rule.target
	if rule.allows {
		text = "+" + rule.target
	}
	if rule.firstArg != "" {
		text += "|" + rule.firstArg
	}
	return text
}

func (rule commandRule) covers(cmd *engine.Command) bool {
	if category, isCategory := strings.CutPrefix(rule.target, "@"); isCategory {
		return slices.Contains(cmd.ACLCategories(), category)
	}
	return within(cmd.Name, rule.target)
}

// within reports whether name is target or one of its subcommands.
func within(name, target string) bool { return name == target || strings.HasPrefix(name, target+"|") }

// parseCommandRule reads a rule in lower case that starts with + or -.
func (r *Registry) parseCommandRule(text string) (commandRule, error) {
	rule := commandRule{allows: text[0] == '+', target: text[1:]}
	if category, isCategory := strings.CutPrefix(rule.target, "@"); isCategory {
		if category != "all" && !slices.Contains(Categories(), category) {
			return rule, errUnknownName
		}
		return rule, nil
	}
	if r.command(rule.target) != nil || IsAbsent(rule.target) {
		return rule, nil
	}
	bar := strings.LastIndexByte(rule.target, '|')
	if bar < 0 || !rule.allows {
		return rule, errUnknownName
	}
	rule.target, rule.firstArg = rule.target[:bar], rule.target[bar+1:]
	switch cmd := r.command(rule.target); {
	case cmd == nil:
		return rule, errUnknownName
	case strings.Contains(rule.target, "|"):
		return rule, errSubcommandArg
	case rule.firstArg == "" || hasSpace(rule.firstArg):
		return rule, errSyntax
	case len(cmd.Children()) > 0:
		return rule, errUnknownName
	}
	return rule, nil
}

// IsAbsent reports whether a name in lower case is one of Redis's commands that may be missing here.
func IsAbsent(target string) bool {
	return !hasSpace(target) && slices.ContainsFunc(strings.Fields(absentCommands), func(name string) bool { return within(target, name) })
}

// command returns the command or subcommand with a full name, or nil.
func (r *Registry) command(name string) *engine.Command {
	if cmd := r.engine.Lookup(bytes.Split([]byte(name), []byte("|"))); cmd != nil && cmd.Name == name {
		return cmd
	}
	return nil
}

// addCommandRule drops the rules that the new one overrides, so repeating a change doesn't grow the list.
func (s *selector) addCommandRule(rule commandRule) {
	if rule.target == "@all" {
		s.allCommands, s.commands = rule.allows, nil
		return
	}
	s.commands = slices.DeleteFunc(s.commands, func(old commandRule) bool {
		return old == rule || rule.firstArg == "" && within(old.target, rule.target)
	})
	s.commands = append(s.commands, rule)
	for len(s.commands) > 0 && s.commands[0].allows == s.allCommands {
		s.commands = s.commands[1:]
	}
}

// A grant is what a selector's rules say of one command.
type grant struct {
	always    bool
	firstArgs []string
}

func (s *selector) grantFor(cmd *engine.Command) grant {
	g, known := s.grants[cmd]
	if known {
		return g
	}
	g.always = s.allCommands
	for _, rule := range s.commands {
		switch {
		case !rule.covers(cmd):
		case rule.firstArg != "":
			g.firstArgs = append(g.firstArgs, rule.firstArg)
		default:
			g = grant{always: rule.allows}
		}
	}
	if s.grants == nil {
		s.grants = map[*engine.Command]grant{}
	}
	s.grants[cmd] = g
	return g
}

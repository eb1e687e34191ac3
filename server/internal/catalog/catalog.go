// Package catalog answers COMMAND. Everything it says is derived from the
// engine's command table, so a command is described as soon as it is declared.
package catalog

import (
	"bytes"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine"
)

type catalog struct{ engine *engine.Engine }

// Commands declares COMMAND and its subcommands for the table of e.
func Commands(e *engine.Engine) []engine.Command {
	c := catalog{e}
	const names, call = "[command-name [command-name ...]]", "command [arg [arg ...]]"
	declare := func(name string, arity int, run func(*engine.Call) error, syntax, summary string) engine.Command {
		return engine.Command{Name: name, Arity: arity, Flags: engine.Loading | engine.Stale, Categories: []string{"connection"},
			Run: run, Syntax: syntax, Summary: summary}
	}
	command := declare("command", -1, c.info, "", "Describes every command as COMMAND INFO does.")
	command.Subcommands = []engine.Command{
		declare("count", 2, c.count, "", "Counts the commands, without their subcommands."),
		declare("docs", -2, c.docs, names, "Returns the summary and the arguments of some commands, or of all."),
		declare("getkeys", -4, c.getKeys, call, "Picks out the keys of a command line."),
		declare("getkeysandflags", -4, c.getKeysAndFlags, call, "Picks out the keys of a command line, with the use of each."),
		declare("info", -2, c.info, names, "Returns the arity, flags, key positions and ACL categories of some commands, or of all."),
		declare("list", -2, c.list, "[FILTERBY <MODULE module-name|ACLCAT category|PATTERN pattern>]", "Lists the names of commands and subcommands."),
	}
	return []engine.Command{command}
}

// named returns the commands that a call asks about, with nil for an unknown name, or all if it names none.
func (c catalog) named(call *engine.Call) []*engine.Command {
	if len(call.Args) <= 2 {
		return c.engine.Callable()
	}
	commands := make([]*engine.Command, len(call.Args)-2)
	for i, name := range call.Args[2:] {
		words := bytes.SplitN(name, []byte("|"), 2)
		if cmd := c.engine.Resolve(words); cmd != nil && strings.Count(cmd.Name, "|") == len(words)-1 {
			commands[i] = cmd
		}
	}
	return commands
}

func (c catalog) count(call *engine.Call) error {
	call.Reply.Int(int64(len(c.engine.Callable())))
	return nil
}

func (c catalog) list(call *engine.Call) error {
	wanted, err := listFilter(call)
	if err != nil {
		return err
	}
	var names []string
	for _, parent := range c.engine.Callable() {
		for _, cmd := range append([]*engine.Command{parent}, parent.Children()...) {
			if wanted(cmd) {
				names = append(names, cmd.Name)
			}
		}
	}
	call.Reply.Array(len(names))
	for _, name := range names {
		call.Reply.BulkString(name)
	}
	return nil
}

func listFilter(call *engine.Call) (func(*engine.Command) bool, error) {
	if len(call.Args) == 2 {
		return func(*engine.Command) bool { return true }, nil
	}
	if len(call.Args) != 5 || !call.Is(2, "filterby") {
		return nil, engine.ErrSyntax
	}
	value := strings.ToLower(string(call.Args[4]))
	switch {
	case call.Is(3, "module"):
		return func(*engine.Command) bool { return false }, nil
	case call.Is(3, "aclcat"):
		return func(cmd *engine.Command) bool { return slices.Contains(cmd.ACLCategories(), value) }, nil
	case call.Is(3, "pattern"):
		return func(cmd *engine.Command) bool { return engine.Match(value, cmd.Name) }, nil
	}
	return nil, engine.ErrSyntax
}

// writeWords writes a set of simple strings, which is how Redis sends flags.
func writeWords(reply engine.Sink, words []string) {
	reply.Set(len(words))
	for _, word := range words {
		reply.Status(word)
	}
}

func writeText(reply engine.Sink, name, value string) {
	reply.BulkString(name)
	reply.BulkString(value)
}

// count returns how many of the conditions hold.
func count(conditions ...bool) (n int) {
	for _, holds := range conditions {
		if holds {
			n++
		}
	}
	return n
}

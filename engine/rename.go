package engine

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// An alias is the name, in lower case, that clients have for a renamed command.
type alias struct {
	name    string
	command *Command
}

func (t *table) aliased(name []byte) *Command {
	for _, a := range t.aliases {
		if text.Is(name, a.name) {
			return a.command
		}
	}
	return nil
}

// Rename makes clients and scripts call a command by another name, or by none if that is empty.
// It must come after the last Register and before the first client. Its errors keep the new name secret.
func (e *Engine) Rename(from, to string) error {
	cmd := e.Resolve([][]byte{[]byte(from)})
	if cmd == nil {
		return fmt.Errorf("there is no command %.64q", from)
	}
	if taken := e.Resolve([][]byte{[]byte(to)}); taken != nil && taken != cmd {
		return errors.New("a command has the new name already")
	}
	cmd.realName = bytes.ToUpper([]byte(cmd.Name))
	for _, child := range cmd.children {
		child.realName = cmd.realName
	}
	e.table.aliases = slices.DeleteFunc(e.table.aliases, func(a alias) bool { return a.command == cmd })
	if to != "" {
		var name strings.Builder
		for _, c := range []byte(to) {
			name.WriteByte(text.Lower(c))
		}
		e.table.aliases = append(e.table.aliases, alias{name.String(), cmd})
	}
	return nil
}

// Callable returns the Commands that Rename has left a name.
func (e *Engine) Callable() []*Command {
	return slices.DeleteFunc(slices.Clone(e.Commands()), func(cmd *Command) bool {
		return cmd.realName != nil && !slices.ContainsFunc(e.table.aliases, func(a alias) bool { return a.command == cmd })
	})
}

// lookupReplayed goes by real names, and then by the new ones that Redis leaves in its log and stream.
func (e *Engine) lookupReplayed(args [][]byte) *Command {
	if cmd := e.Lookup(args); cmd != nil {
		return cmd
	}
	return e.Resolve(args)
}

// restoreName gives the call of a renamed command its real name, which is all that effects and observers ever see.
func (c *Call) restoreName() {
	if name := c.Command.realName; name != nil {
		c.Args[0] = name
	}
}

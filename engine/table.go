package engine

import (
	"cmp"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// tableSlots is a power of two, several times the number of commands.
const tableSlots = 1024

// A table finds a command by its name in any letter case, without copying the name.
type table struct {
	slots  [tableSlots]*Command
	sorted []*Command
}

// slotFor returns the slot that holds name, or the empty one where it belongs.
func (t *table) slotFor(name []byte) **Command {
	var hash uint32
	for _, c := range name[:min(len(name), 32)] {
		hash = hash*31 + uint32(c|0x20)
	}
	for ; ; hash++ {
		if slot := &t.slots[hash%tableSlots]; *slot == nil || text.Is(name, (*slot).Name) {
			return slot
		}
	}
}

// Register adds commands under one of Redis's groups, such as "string" or "server".
// Declaring a command with subcommands again adds to its subcommands. HELP comes by
// itself, unless it is declared.
func (e *Engine) Register(group string, commands []Command) {
	for _, declared := range commands {
		slot := e.table.slotFor([]byte(declared.Name))
		if *slot == nil {
			declared.Group = group
			*slot = &declared
			e.table.sorted = insertByName(e.table.sorted, *slot)
			if declared.Subcommands != nil && !slices.ContainsFunc(declared.Subcommands, isHelp) {
				declared.adopt(helpFor(*slot))
			}
		} else if declared.Subcommands == nil {
			panic("engine: command declared twice: " + declared.Name)
		}
		for _, child := range declared.Subcommands {
			(*slot).adopt(child)
		}
	}
}

func isHelp(cmd Command) bool { return cmd.Name == "help" }

func (cmd *Command) adopt(child Command) {
	child.Name, child.Group = cmd.Name+"|"+child.Name, cmd.Group
	cmd.children = insertByName(cmd.children, &child)
}

func insertByName(sorted []*Command, cmd *Command) []*Command {
	i, _ := slices.BinarySearchFunc(sorted, cmd, func(a, b *Command) int { return cmp.Compare(a.Name, b.Name) })
	return slices.Insert(sorted, i, cmd)
}

// Commands returns the top-level commands, sorted by name.
func (e *Engine) Commands() []*Command { return e.table.sorted }

// Lookup returns the command or subcommand that args name, or nil. It needs no lock.
func (e *Engine) Lookup(args [][]byte) *Command {
	cmd := *e.table.slotFor(args[0])
	if cmd == nil || cmd.children == nil || len(args) == 1 {
		return cmd
	}
	for _, child := range cmd.children {
		if text.Is(args[1], child.Name[len(cmd.Name)+1:]) {
			return child
		}
	}
	return nil
}

package engine

import (
	"cmp"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/tandemkv/tandem/engine/internal/text"
)

// tableSlots is a power of two, several times the number of commands.
const tableSlots = 1024

// A table finds a command by its name in any letter case, without copying the name.
type table struct {
	slots  [tableSlots]*Command
	sorted []*Command
	// short holds the commands that shortKey gives a key for, unless another had the place first.
	short [tableSlots]shortSlot
	// aliases are the names that Rename has given.
	aliases []alias
}

type shortSlot struct {
	key     uint64
	command *Command
}

// shortKey packs a name of 3 to 7 bytes into a word, with its length. It is 0 for other lengths.
// Setting bit 5 of each byte lowers a letter, and turns nothing else into one.
func shortKey(name []byte) uint64 {
	const lower = 0x20202020202020
	switch n := uint(len(name)); {
	case n == 3:
		return uint64(binary.LittleEndian.Uint16(name)) | uint64(name[2])<<16 | lower | 3<<56
	case n-4 < 4:
		head, tail := binary.LittleEndian.Uint32(name), binary.LittleEndian.Uint32(name[n-4:])
		return uint64(head) | uint64(tail)<<(8*(n-4)&63) | lower | uint64(n)<<56
	}
	return 0
}

func (t *table) shortSlotFor(key uint64) *shortSlot {
	const golden = 0x9e3779b97f4a7c15
	return &t.short[key*golden>>32%tableSlots]
}

// addShort offers a command the short way. Only a name of letters can take it.
func (t *table) addShort(cmd *Command) {
	key := shortKey(text.Bytes(cmd.Name))
	letters := !strings.ContainsFunc(cmd.Name, func(r rune) bool { return r < 'a' || r > 'z' })
	if slot := t.shortSlotFor(key); key != 0 && letters && slot.command == nil {
		*slot = shortSlot{key, cmd}
	}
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
			e.table.addShort(*slot)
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

// Lookup returns the command or subcommand that args name by its real name, or nil. It needs no lock.
func (e *Engine) Lookup(args [][]byte) *Command { return e.lookup(args, false) }

// Resolve is Lookup for what a client or a script sends, which goes by the names that Rename has left.
func (e *Engine) Resolve(args [][]byte) *Command { return e.lookup(args, true) }

func (e *Engine) lookup(args [][]byte, asRenamed bool) *Command {
	key := shortKey(args[0])
	slot := e.table.shortSlotFor(key)
	cmd := slot.command
	if slot.key != key || cmd == nil {
		cmd = *e.table.slotFor(args[0])
	}
	if asRenamed && (cmd == nil || cmd.realName != nil) {
		cmd = e.table.aliased(args[0])
	}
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

package engine

import (
	"slices"
	"strings"
	"time"
)

// Flags say what a command does and when it may run.
type Flags uint32

// The flags carry the meaning of their namesakes in Redis's COMMAND INFO.
const (
	Write Flags = 1 << iota
	ReadOnly
	DenyOOM
	Admin
	PubSub
	NoScript
	Blocking
	Loading
	Stale
	SkipMonitor
	SkipSlowlog
	Fast
	NoAuth
	NoMulti
	AllowBusy
	// MayReplicate marks a command that can have effects without being a write.
	MayReplicate
	// Unqueued marks a command that runs at once inside MULTI.
	Unqueued
)

// A Command is the one declaration from which dispatch, the gate, COMMAND, the
// statistics and the command reference all derive.
type Command struct {
	// Name is in lower case. Register turns a subcommand's into "parent|name".
	Name string
	// Arity counts the name too. A negative one is a least number.
	Arity int
	Flags Flags
	// FlagsFor, if set, gives the flags of one call, where they depend on what it will run.
	FlagsFor func(*Call) Flags
	Keys     []KeySpec
	// Categories are ACL categories beyond those that the flags and the group imply.
	Categories []string
	// Syntax lists the arguments, as in "key value [NX|XX] [EX seconds]" or "key [key ...]".
	Syntax string
	// Summary is one sentence for COMMAND DOCS and the reference.
	Summary string
	// Run writes exactly one reply, or returns an error, which replaces what it wrote.
	Run         func(*Call) error
	Subcommands []Command
	// Timed, if set, learns how long each call took, from a clock that the engine reads anyway.
	Timed func(time.Duration)

	// Group is set by Register.
	Group string

	// member is the usual position of the field or member that the command looks up in its key, or 0.
	member   int
	stats    commandStats
	children []*Command
	// realName is set once the command, or its parent, has been renamed: it is the first word that it had.
	realName []byte
	// latest is how long the last timed call took.
	latest time.Duration
}

// commandStats count a command's use since the last reset.
type commandStats struct {
	calls, rejected, failed int64
	duration                time.Duration

	latencies *histogram
}

// Children returns the registered subcommands, sorted by name.
func (cmd *Command) Children() []*Command { return cmd.children }

// Accepts reports whether a number of arguments, the name among them, fits the arity.
func (cmd *Command) Accepts(argc int) bool {
	return argc == cmd.Arity || cmd.Arity < 0 && argc >= -cmd.Arity
}

// ACLCategories returns the command's categories, without the @.
func (cmd *Command) ACLCategories() []string {
	if cmd.Run == nil && cmd.Flags&Admin == 0 {
		return []string{"slow"} // it only holds subcommands, which have their own
	}
	categories := slices.Clone(cmd.Categories)
	add := func(applies bool, names ...string) {
		if applies {
			categories = append(categories, names...)
		}
	}
	switch cmd.Group {
	case "generic":
		// SORT belongs to the types that it sorts, and WAIT to the connection.
		add(!slices.Contains(categories, "list") && !slices.Contains(categories, "connection"), "keyspace")
	case "sorted-set":
		add(true, "sortedset")
	case "transactions":
		add(true, "transaction")
	case "server", "cluster", "pubsub":
	default:
		add(true, cmd.Group)
	}
	// DEBUG declares no keys, so +@write mustn't grant it.
	add(cmd.Flags&Write != 0 && !strings.HasPrefix(cmd.Name, "debug|"), "write")
	add(cmd.Flags&ReadOnly != 0 && cmd.Group != "scripting", "read")
	add(cmd.Flags&Admin != 0, "admin", "dangerous")
	add(cmd.Flags&PubSub != 0, "pubsub")
	add(cmd.Flags&Blocking != 0, "blocking")
	add(cmd.Flags&Fast != 0, "fast")
	add(cmd.Flags&Fast == 0, "slow")
	slices.Sort(categories)
	return slices.Compact(categories)
}

// Usage returns the command as one would type it, such as "SCRIPT LOAD script".
func (cmd *Command) Usage() string {
	return strings.TrimSpace(strings.ToUpper(strings.ReplaceAll(cmd.Name, "|", " ")) + " " + cmd.Syntax)
}

// helpFor declares the HELP subcommand of parent, which describes its siblings.
func helpFor(parent *Command) Command {
	help := func(c *Call) error {
		c.Reply.Array(1 + 2*len(parent.children))
		c.Reply.Status(strings.ToUpper(parent.Name) + " <subcommand> [<arg> [value] [opt] ...]. Subcommands are:")
		for _, child := range parent.children {
			c.Reply.Status(child.Usage()[len(parent.Name)+1:])
			c.Reply.Status("    " + child.Summary)
		}
		return nil
	}
	flags := Loading | Stale | parent.Flags&(Admin|NoScript)
	return Command{Name: "help", Arity: 2, Flags: flags, Categories: parent.Categories, Run: help, Summary: "Lists the subcommands."}
}

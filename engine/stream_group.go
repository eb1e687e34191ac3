package engine

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tandemkv/tandem/engine/internal/stream"
	"github.com/tandemkv/tandem/engine/internal/text"
)

const errGroupNeedsKey Error = "ERR The XGROUP subcommand requires the key to exist. " +
	"Note that for CREATE you may want to use the MKSTREAM option to create an empty stream automatically."

func streamGroupCommands() []Command {
	key := []KeySpec{keyAt(2, Writes)}
	return []Command{{Name: "xgroup", Arity: -2, Summary: "Manages the consumer groups of streams.", Subcommands: []Command{
		{Name: "create", Arity: -5, Flags: Write | DenyOOM, Keys: key, Run: xgroupCreate,
			Syntax: "key group <id|$> [MKSTREAM] [ENTRIESREAD entries-read]", Summary: "Creates a group that reads the entries after an ID."},
		{Name: "setid", Arity: -5, Flags: Write, Keys: key, Run: xgroupSetID,
			Syntax: "key group <id|$> [ENTRIESREAD entries-read]", Summary: "Makes a group read on from another ID."},
		{Name: "destroy", Arity: 4, Flags: Write, Keys: key, Run: xgroupDestroy,
			Syntax: "key group", Summary: "Removes a group, with its consumers and pending entries."},
		{Name: "createconsumer", Arity: 5, Flags: Write | DenyOOM, Keys: key, Run: xgroupCreateConsumer,
			Syntax: "key group consumer", Summary: "Adds a consumer to a group."},
		{Name: "delconsumer", Arity: 5, Flags: Write, Keys: key, Run: xgroupDelConsumer,
			Syntax: "key group consumer", Summary: "Removes a consumer, and forgets the entries pending for it."},
	}}}
}

// quoted gives a name for an error text, where Redis ends it at a zero byte.
func quoted(name []byte) string { return "'" + string(clip(name, len(name))) + "'" }

// A groupRef is a consumer group together with what a command needs to change it.
type groupRef struct {
	*stream.Group
	key    []byte
	stream *stream.Stream
}

// findGroup returns a reference whose Group is nil if the key or the group is missing.
func (c *Call) findGroup(key, name []byte) (groupRef, error) {
	s, err := c.findStream(key)
	if s == nil {
		return groupRef{}, err
	}
	return groupRef{Group: s.Group(text.String(name)), key: key, stream: s}, nil
}

// existingGroup finds the group of a command that begins with "key group".
func (c *Call) existingGroup() (groupRef, error) {
	g, err := c.findGroup(c.Args[1], c.Args[2])
	if g.Group == nil && err == nil {
		err = noKeyOrGroup(c.Args[1], c.Args[2])
	}
	return g, err
}

func noKeyOrGroup(key, name []byte) Error {
	return Error("NOGROUP No such key " + quoted(key) + " or consumer group " + quoted(name))
}

// subcommandGroup finds the group of a subcommand that begins with "key group".
func (c *Call) subcommandGroup(noKey Error) (groupRef, error) {
	g, err := c.findGroup(c.Args[2], c.Args[3])
	switch {
	case g.stream == nil:
		return g, cmp.Or[error](err, noKey)
	case g.Group == nil:
		return g, Error(fmt.Sprintf("NOGROUP No such consumer group %s for key name %s", quoted(c.Args[3]), quoted(c.Args[2])))
	}
	return g, nil
}

// parseGroupOptions reads what follows the ID in XGROUP CREATE and SETID.
func parseGroupOptions(c *Call, creating bool) (entriesRead int64, makeStream bool, err error) {
	entriesRead = stream.Unknown
	for i := 5; i < len(c.Args) && err == nil; i++ {
		switch {
		case creating && c.Is(i, "mkstream"):
			makeStream = true
		case c.Is(i, "entriesread") && i+1 < len(c.Args):
			i++
			if entriesRead, err = c.Int(i); entriesRead < stream.Unknown {
				err = Error("ERR value for ENTRIESREAD must be positive or -1")
			}
		default:
			err = c.SubcommandSyntaxError()
		}
	}
	return entriesRead, makeStream, err
}

// possibleReads lowers a client's ENTRIESREAD to the number of entries that the stream has had.
func (c *Call) possibleReads(s *stream.Stream, entriesRead int64) int64 {
	if entriesRead <= s.EntriesAdded {
		return entriesRead
	}
	args := slices.Clone(c.Args)
	for i := 5; i < len(args); i++ {
		if c.Is(i, "entriesread") {
			args[i+1] = c.digits(s.EntriesAdded)
		}
	}
	c.effect(args...)
	return s.EntriesAdded
}

func xgroupCreate(c *Call) error {
	entriesRead, makeStream, err := parseGroupOptions(c, true)
	if err != nil {
		return err
	}
	g, err := c.findGroup(c.Args[2], c.Args[3])
	if err != nil || g.stream == nil && !makeStream {
		return cmp.Or[error](err, errGroupNeedsKey)
	}
	if len(c.Args) > 8 {
		return c.SubcommandSyntaxError()
	}
	s := cmp.Or(g.stream, stream.New())
	id := s.LastID
	if !c.Is(4, "$") {
		if id, err = parseID(c.Args[4]); err != nil {
			return err
		}
	}
	if g.Group != nil {
		return Error("BUSYGROUP Consumer Group name already exists")
	}
	s.AddGroup(string(c.Args[3]), id, c.possibleReads(s, entriesRead))
	if g.stream == nil {
		c.db().putCollection(nil, c.Args[2], s)
		c.changed(c.Args[2], "xgroup-create")
	} else {
		c.amended(c.Args[2], "xgroup-create")
	}
	c.Reply.OK()
	return nil
}

func xgroupSetID(c *Call) error {
	entriesRead, _, err := parseGroupOptions(c, false)
	if err != nil {
		return err
	}
	g, err := c.subcommandGroup(errGroupNeedsKey)
	if err != nil {
		return err
	}
	if len(c.Args) > 7 {
		return c.SubcommandSyntaxError()
	}
	id := g.stream.LastID
	if !c.Is(4, "$") {
		if id, err = parseBound(c.Args[4], 0); err != nil {
			return err
		}
	}
	g.LastID, g.EntriesRead = id, c.possibleReads(g.stream, entriesRead)
	c.amended(g.key, "xgroup-setid")
	c.Reply.OK()
	return nil
}

func xgroupDestroy(c *Call) error {
	g, err := c.findGroup(c.Args[2], c.Args[3])
	if g.stream == nil {
		return cmp.Or[error](err, errGroupNeedsKey)
	}
	if g.Group != nil {
		g.Remove()
		c.amended(g.key, "xgroup-destroy")
		c.engine.markReady(c.db(), text.String(g.key)) // whoever waits in the group must hear of it
	}
	c.Reply.Flag(g.Group != nil)
	return nil
}

func xgroupCreateConsumer(c *Call) error {
	g, err := c.subcommandGroup(errGroupNeedsKey)
	if err != nil {
		return err
	}
	missing := g.Consumer(text.String(c.Args[4])) == nil
	if missing {
		v := c.visit(g, c.Args[4])
		v.end(c)
	}
	c.Reply.Flag(missing)
	return nil
}

func xgroupDelConsumer(c *Call) error {
	g, err := c.subcommandGroup(errGroupNeedsKey)
	if err != nil {
		return err
	}
	pending := 0
	if consumer := g.Consumer(text.String(c.Args[4])); consumer != nil {
		pending = consumer.PendingCount()
		consumer.Remove()
		c.amended(g.key, "xgroup-delconsumer")
	}
	c.Reply.Int(int64(pending))
	return nil
}

// recordProgress gives the effect that puts a group where it now is in its stream.
func (c *Call) recordProgress(g groupRef) {
	c.effect(word("XGROUP"), word("SETID"), g.key, word(g.Name()), c.idText(g.LastID), word("ENTRIESREAD"), c.digits(g.EntriesRead))
}
